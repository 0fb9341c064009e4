/* The check of a point against the input. It shares nothing with the search, and is exact on integer data. */
#ifndef PROXILP_MODEL_CHECK_H
#define PROXILP_MODEL_CHECK_H

#include "core/model/model.h"

typedef enum { POINT_FEASIBLE, POINT_BREAKS_COLUMN, POINT_BREAKS_ROW, POINT_NO_MEMORY } point_status;

/* The row or bound that a feasible point misses most, and how many it misses by more than rounding. */
typedef struct {
    int count, index;
    bool is_row;
    bool has_noise; /* some miss would count, but for the size of its terms */
    double amount;
} point_miss;

typedef struct {
    point_status status;
    int broken; /* the column or row */
    /* Of a feasible point: cost.x in the model's sense, without the offset. In a pure integer model it is
     * exact up to 2^64. */
    long double cost;
    point_miss miss;
} point_report;

/* `integer` says for each column whether its value is taken from `whole` rather than `x`. With NULL for
 * both, the point is checked against the relaxation. */
point_report model_check(const proxilp_model *model, const double *x, const int64_t *whole,
                         const bool *integer);

/* Parts of that check: one row as it is written, and the soft rows of a point that passed all else. */
bool model_check_row(const proxilp_model *model, const double *x, const int64_t *whole, const bool *integer,
                     model_row row);
point_report model_check_soft_rows(const proxilp_model *model, const double *x, const int64_t *whole,
                                   const bool *integer, point_report report);

/* NULL for a feasible point. */
proxilp_error *point_report_error(const proxilp_model *model, point_report report);

#endif
