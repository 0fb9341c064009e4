/* Cutting planes. A weighted sum of rows is computed from the data, whatever gave the weights; its
 * variables are measured from their nearer bounds; the result is rounded, or read as a knapsack. */
#ifndef PROXILP_MIP_CUTS_H
#define PROXILP_MIP_CUTS_H

#include "core/mip/formulation.h"

/* A column, or the activity of row variable - columns, as its distance from one of its bounds. */
typedef struct {
    double coefficient, distance, range;
    double cut; /* its coefficient in the cut */
    int variable;
    bool integer, from_upper;
} cut_term;

/* The sum of coefficient * distance is at most `side`. */
typedef struct {
    cut_term *terms;
    int count;
    double side, cut_side;
    double gain;  /* the most that the cut can move when the base moves by 1 */
    double *work; /* one for each term */
} cut_base;

/* Each fills in the cut, may measure terms from their other bound, and returns false if it finds none. */
bool cut_by_rounding(cut_base *base);
bool cut_by_cover(cut_base *base);

static inline void cut_term_turn(cut_base *base, cut_term *term) {
    base->side -= term->coefficient * term->range;
    term->coefficient = -term->coefficient;
    term->distance = term->range - term->distance;
    term->from_upper = !term->from_upper;
}

typedef struct {
    double side, leeway, efficacy, length;
} found_cut;

typedef struct {
    formulation *form;
    const double *x, *activity;
    int capacity, found_capacity;
    /* A sparse sum over columns and row activities. */
    double *sum;
    bool *listed;
    int *list, list_count;
    double error;  /* what rounding can have moved the sum by */
    double leeway; /* and the small misses of the rows and bounds behind it */
    cut_base base;
    int *bounding_row; /* for a continuous column, the tightest row that ties it to one integer, or -1 */
    bool *marks;
    int *rows;
    double *weights;
    sparse found;
    found_cut *found_cuts;
    bool prefers_variable_bounds; /* even slack ones, for a column in use under a fractional integer */
    bool out_of_memory;
} separator;

/* aggregate.c: looks for cuts from a sum of rows and appends them to `found`. */
typedef enum { TRY_COVER = 1, TRY_VARIABLE_BOUNDS = 2, TRY_BOTH_SIGNS = 4 } cut_options;
void separator_add_row(separator *separator, int row, double weight);
void separator_clear(separator *separator);
bool separator_try(separator *separator, int count, const int *rows, const double *weights, unsigned options);

/* separate.c: one round at the lp's optimum. Drops the slack cuts and adds the best new ones, to both the
 * formulation and the lp. `work` holds a value for each column. Returns how many it added, or -1 without
 * memory. */
int separator_round(separator *separator, formulation *form, lp *lp, double *work);
/* The slack ones, or all. */
void separator_drop_cuts(separator *separator, formulation *form, lp *lp, bool all);
void separator_release(separator *separator);

#endif
