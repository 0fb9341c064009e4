/* How the problem's rows and columns come from the model's. Private to presolve. */
#ifndef PROXILP_PRESOLVE_MAP_H
#define PROXILP_PRESOLVE_MAP_H

#include "core/base/array.h"
#include "core/model/model.h"
#include "core/presolve/problem.h"
#include "core/presolve/split_sum.h"

/* What reading a row of the model takes, before any substitution. */
typedef enum { ROW_AS_IS, ROW_ROUND_SIDES, ROW_REWRITE, ROW_DROPPED } row_form;

enum { COLUMN_FIXED = -1 };

/* While presolve runs, the problem's columns keep the model's numbers. An array that would be the identity
 * is NULL. */
struct problem_map {
    uint8_t *row_form;   /* for each row of the model */
    int *target;         /* for each column of the model: its column in the problem, or COLUMN_FIXED */
    double *fixed_value; /* for each column of the model; set with `target` */
    int *model_row, *model_column;

    /* From the first substitution on: a presolved column is shift + stride * y, and has these numbers. */
    int64_t *shift, *stride;
    double *base_cost, *base_lower, *base_upper;
    split_sum base_offset;

    double widening; /* of every row and continuous bound */
    bool rounds;     /* integrality may be used */
    bool all_integer;
    bool tightened;
    bool is_scaled; /* the model's rows are, already */
    bool has_ties;  /* columns were merged */

    struct reduced_model *reduced; /* which owns problem.model; NULL when that is the given one */
};

/* What a reduced model does not hold itself: minimised costs, and the leeway that its rows need. */
typedef struct {
    const double *cost;
    split_sum offset;
    double leeway;
} problem_costs;

/* problem_new, with other costs unless they are NULL. */
verdict problem_new_at_costs(const proxilp_model *model, const presolve_request *request,
                             const problem_costs *costs, problem **made, presolve_conflict *conflict);

typedef struct {
    problem_row row;
    row_form form;
    double leeway;      /* a small miss of the model's row */
    bool integral;      /* integer columns, coprime integer coefficients and integer sides */
    bool tightened;     /* rounding moved a side */
    bool infeasible;    /* proven */
    bool loose_sides;   /* a side was rounded outward */
    bool inexact_entry; /* no double holds a merged or strided integer coefficient */
} derived_row;

static inline double largest_entry(int count, const double *value) {
    double largest = 0;
    for (int k = 0; k < count; k++)
        largest = larger(largest, fabs(value[k]));
    return largest;
}

/* The solvers give every row the same leeway, so a row of small coefficients is scaled up to meet it. */
static inline double row_scale(double largest) {
    return largest > 0 && largest < 0.5 ? ldexp(0.5, -ilogb(fmax(largest, 0x1p-60))) : 1;
}

/* Works a row out from the model, whatever its form is noted as. */
derived_row problem_derive_row(problem_reader *reader, int model_row);

/* Sets problem.implied_integer. False without memory. */
bool problem_find_implied_integers(problem *problem);

#endif
