/* The model as the solvers see it: minimised, presolved and recentred. Rows are made on demand from
 * the model, so scenario input is never expanded. */
#ifndef PROXILP_PRESOLVE_PROBLEM_H
#define PROXILP_PRESOLVE_PROBLEM_H

#include "core/base/parameters.h"
#include "core/base/program.h"

typedef struct proxilp_model proxilp_model;
typedef struct problem_map problem_map;

/* Each column of the model is shift + stride * (a column here), or is fixed. */
typedef struct {
    const proxilp_model *model; /* after problem_reduce, a smaller one than that given */
    int rows, columns;
    int64_t nonzeros;
    double *cost, *lower, *upper;
    bool *integer;
    bool *implied_integer; /* continuous, but integer in some optimum; NULL when none is */
    long double offset;    /* the minimised objective of the model is offset + cost.y */
    bool pure_integer;     /* of the model: see docs/exactness.md */
    double leeway;         /* as in a program */
    double side_scale;     /* unless 0, multiplies the rows' sides: for scaled copies of the relaxation */
    problem_map *map;
} problem;

typedef struct {
    int count;
    const int *index;
    const double *value;
    double lower, upper;
} problem_row;

typedef struct {
    int column; /* of the model */
    double value;
} fixing;

/* What becomes of small misses, outside pure integer models. */
typedef enum {
    MISSES_WHERE_NEEDED, /* rows and bounds give way where no point meets them */
    MISSES_NOWHERE,
    MISSES_EVERYWHERE /* they are all widened beforehand */
} miss_rule;

typedef struct {
    const fixing *fixed;
    int fixed_count;
    bool maximise;
    bool keep_relaxation; /* no rounding of rows or bounds, so that the relaxation is the model's own */
    bool ignore_costs;    /* for the search for any point */
    miss_rule misses;
    int threads; /* 0 means 1 */
} presolve_request;

/* Where presolve proved infeasibility: a row or a column of the model; the other is -1. */
typedef struct {
    int row, column;
} presolve_conflict;

/* Merges columns tied by x_i = x_j, drops fixed columns and singleton rows, and scales each row of
 * integer columns to coprime integers with rounded sides. VERDICT_DONE means that *made is set;
 * otherwise VERDICT_INFEASIBLE or VERDICT_NO_MEMORY. The model must outlive the problem. */
verdict problem_new(const proxilp_model *model, const presolve_request *request, problem **made,
                    presolve_conflict *conflict);

typedef struct {
    const int *stage;  /* for each column of a flat model, to keep its tree; or NULL */
    bool is_gentle;    /* as in a reduction_request */
    double least_gain; /* the share of its columns and nonzeros that the problem must lose */
    const parameters *parameters;
    stop_signal stop;
} reduce_request;

/* The same model and request under the full presolve, which keeps only some optimum. NULL when that does not
 * apply or gains too little, when stopped, or without memory. */
problem *problem_reduce(const problem *first, const presolve_request *request, const reduce_request *how);
void problem_free(problem *problem);
/* The model's rows with no presolve, for reading them only: it has no costs or bounds. NULL without memory.
 */
problem *problem_as_given(const proxilp_model *model);

/* Space for one row at a time; one for each thread that reads rows. */
typedef struct problem_reader problem_reader;
problem_reader *problem_reader_new(const problem *problem);
void problem_reader_free(problem_reader *reader);
/* Entries come by rising column, and last until the reader's next call. */
problem_row problem_read_row(problem_reader *reader, int row);

/* The columns of a row alone, which is faster. */
typedef struct {
    int count;
    const int *index;
} row_columns;

row_columns problem_read_columns(problem_reader *reader, int row);

/* Hints that hide the cache misses of shuffled input; each ends the life of the row read last. The first
 * starts to load rows. The second, for a pass that is at `row`, names columns that it will soon meet. */
void problem_prefetch_rows(problem_reader *reader, const int *rows, int count);
row_columns problem_coming_columns(problem_reader *reader, int row);

/* These three speak of problem.model. */
int problem_model_row(const problem *problem, int row);
int problem_model_column(const problem *problem, int column);
/* The column that a column of the model became, or -1 when it is fixed. */
int problem_column_of(const problem *problem, int model_column);
/* The model that was given, and its row behind a row here. */
const proxilp_model *problem_given_model(const problem *problem);
int problem_given_row(const problem *problem, int row);
/* Gives each column of the given model the greatest label among the columns here that it depends on, or -1.
 * False without memory. */
bool problem_spread(const problem *problem, const int *label, int *given_label);
/* Whether columns that the model ties together have become one. */
bool problem_has_ties(const problem *problem);
/* Whether presolve or a stride has cut off points of the model's relaxation. */
bool problem_is_tightened(const problem *problem);

/* Replaces each column y by shift + stride * y, in exact integers; `stride` may be NULL for ones.
 * Rows keep their numbers. A side that no double holds is rounded outward. False, with nothing changed,
 * when a number would pass 2^63 or memory is short. */
bool problem_substitute(problem *problem, const int64_t *shift, const int64_t *stride);

/* The given model's columns at y; `whole` gets the integer ones exactly. False when one passes 2^63. */
bool problem_lift(const problem *problem, const double *y, double *x, int64_t *whole);
/* The inverse, for a feasible point of that model. Where presolve has dropped it, y is one that costs no
 * more.
 */
void problem_project(const problem *problem, const double *x, const int64_t *whole, double *y);

/* The whole problem as one program in one allocation: release it with free(). NULL without memory. */
program *problem_flatten(const problem *problem);

#endif
