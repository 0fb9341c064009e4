/* The parts of the separator. A weighted sum of rows is computed from the data, whatever gave the weights;
 * its variables are measured from bounds; the result is rounded, read as a knapsack or paired with others,
 * and written over the columns again. Only those steps must be exact: all the rest merely chooses. */
#ifndef PROXILP_MIP_CUTS_SEPARATOR_H
#define PROXILP_MIP_CUTS_SEPARATOR_H

#include "core/base/heap.h"
#include "core/base/random.h"
#include "core/base/safe.h"
#include "core/mip/cuts/cuts.h"

/* A smaller distance counts as none. */
#define CUT_TIGHT 1e-6

/* What a variable is measured from. Variable columns + i is the activity of row i. */
typedef enum { FROM_LOWER, FROM_UPPER, FROM_VARIABLE_LOWER, FROM_VARIABLE_UPPER, ANCHOR_KINDS } anchor;

/* A variable as its distance from an anchor. */
typedef struct {
    double coefficient, distance, range;
    double cut; /* its coefficient in the cut */
    int variable;
    uint8_t anchor;
    bool integer;
} cut_term;

/* The sum of coefficient * distance is at most `side`. The integer terms come first. */
typedef struct {
    cut_term *terms;
    int count, integers;
    double side, cut_side;
    double leeway; /* by how much the small misses of rows and bounds can break it */
    double gain;   /* the most that the cut can move when the base moves by 1 */
    double *work;  /* one for each term */
} cut_base;

/* A sparse sum of variables. */
typedef struct {
    double *value;
    bool *listed;
    int *list, count;
    double error; /* what rounding can have moved it by */
} variable_sum;

/* A bound on a column: constant + slope * an integer column. */
typedef struct {
    int on; /* -1 for none */
    double slope, constant, leeway;
    double gap; /* at the lp's point */
} moving_bound;

/* A variable at the lp's point. */
typedef struct {
    double value, lower, upper, leeway;
    double gap;         /* to the nearest bound of any kind, or 0 unless it is a flow */
    uint8_t nearest[2]; /* the anchor for a negative coefficient, and for a positive one */
    uint8_t chosen;     /* the anchor in the sum at hand */
    bool integer;
    bool is_flow;  /* a continuous column, or an integer one so wide that it acts like one */
    bool is_gated; /* an integer at one of its own bounds shuts it, by its variable upper bound */
} variable_view;

/* A cut: its row is at most `side`. */
typedef struct {
    double side, leeway;
    int age; /* rounds since it was last of use; -1 in the lp until it has been solved */
    counter family;
    int source; /* the place of the routine that found it in `sources`, or -1 */
} pooled_cut;

enum { CUT_SOURCES = 5 };

/* A routine whose cuts do not bind sits out more and more rounds. */
typedef struct {
    int pause, wait;
    bool has_run, has_paid;
} source_record;

struct separator {
    cut_setting given;
    formulation *form;
    int capacity;
    uint64_t random;
    int64_t work; /* not yet on the clock */
    bool out_of_memory;
    source_record sources[CUT_SOURCES];
    int source; /* the one at work, or -1 */

    variable_view *view;
    moving_bound *moving; /* the lower and the upper of each column */
    variable_sum sum;     /* of rows, each less its activity, so that it is zero */
    variable_sum columns; /* the integers of a base, and then the cut */
    cut_base base;
    int *slots; /* one for each variable and anchor, and -1 between uses */
    bool *marks;
    heap order;
    sparse tight, tight_by_column; /* the entries through which a sum of rows can go on */

    sparse pool;
    LIST(pooled_cut) pooled;
    LIST(pooled_cut) active; /* those in the lp */
};

static inline void sum_add(variable_sum *sum, int variable, double value) {
    sum->list[sum->count] = variable;
    sum->count += !sum->listed[variable];
    sum->listed[variable] = true;
    sum->value[variable] += value;
}

static inline void sum_clear(variable_sum *sum) {
    sum->error = 0;
    while (sum->count) {
        int variable = sum->list[--sum->count];
        sum->value[variable] = 0;
        sum->listed[variable] = false;
    }
}

static inline const moving_bound *moving_bound_of(const separator *me, int column, bool is_upper) {
    return &me->moving[2 * (size_t)column + is_upper];
}

static inline const moving_bound *gate_of(const separator *me, int variable) {
    return me->view[variable].is_gated ? moving_bound_of(me, variable, true) : NULL;
}

static inline anchor nearer_bound(const variable_view *v) {
    return v->upper - v->value < v->value - v->lower ? FROM_UPPER : FROM_LOWER;
}

static inline double nearer_distance(const variable_view *v) {
    return smaller(v->upper - v->value, v->value - v->lower);
}

static inline double fraction_of(const variable_view *v) {
    return v->integer ? fabs(v->value - round_nearest(v->value)) : 0;
}

static inline const variable_view *row_view(const separator *me, int row) {
    return &me->view[me->form->columns + row];
}

/* A place to start among so many, so that rounds differ and a budget does not always end at the same one. */
static inline int separator_draw(separator *me, int count) {
    return count > 0 ? (int)(random_next(&me->random) % (uint64_t)count) : 0;
}

/* Passes on the success of an allocation, and remembers a failure. */
static inline bool separator_fits(separator *me, bool fits) {
    me->out_of_memory |= !fits;
    return fits;
}

/* anchors.c */
/* Reads the lp's point, finds the tightest variable bounds, and keeps those that the point breaks as cuts. */
void anchors_find(separator *me);
/* Chooses the nearest anchor for each variable of sign * sum. */
void anchors_choose_nearest(separator *me, double sign);

/* aggregate.c */
void aggregate_row(separator *me, int row, double weight);
/* Writes sign * sum <= 0 to the base, from the chosen anchors. False if one is missing or huge. */
bool aggregate_measure(separator *me, double sign);
/* Writes the base's cut over the columns, and offers it to the pool. */
bool aggregate_keep_cut(separator *me, counter family);

/* rounding.c: each fills in the cut, may measure terms from their other bound, and returns false if it finds
 * none. `divisor` is tried beside those that the terms suggest, unless it is 0. */
bool cut_by_rounding(cut_base *base, double divisor);
bool cut_by_cover(cut_base *base);

/* The coefficient of an integer in the mixed-integer rounding of a row whose side has this fraction. */
static inline double rounded_coefficient(double value, double fraction, double stretch) {
    double whole = round_down(value);
    return whole + larger(0, value - whole - fraction) * stretch;
}

/* A side closer than these to the whole numbers around it would magnify rounding errors. A big M leaves it
 * just under the next. */
static inline bool is_safe_fraction(double fraction) {
    return fraction >= 0.01 && fraction <= 1 - 1e-4;
}

/* flow_cover.c: changes the chosen anchors to those of a flow cover, and returns its divisor, or 0 for none.
 */
double flow_cover_choose(separator *me, double sign);

/* The families. Each offers its cuts to the pool, and ends when `work` reaches `most_work`. */
void separate_aggregations(separator *me, int64_t most_work);
void separate_tableau(separator *me, int64_t most_work);
void separate_mixing(separator *me, int64_t most_work);
void separate_cliques(separator *me, int64_t most_work);
void separate_zero_half(separator *me, int64_t most_work);

/* selection.c */
/* Takes `columns` <= side into the pool if the point breaks it clearly, and clears `columns`. */
bool selection_offer(separator *me, double side, double leeway, counter family);
/* Moves the best cuts from the pool to the lp, ages the others, and returns how many it moved. */
int selection_add_best(separator *me);
/* Moves the cuts that have been slack for this many rounds to the pool. With 0, all go. */
void selection_retire(separator *me, int rounds);

#endif
