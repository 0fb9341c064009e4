/* The linear relaxation on the stage tree, by nested Benders: states go down, cuts come up. */
#ifndef PROXILP_PROXIMITY_RELAXATION_H
#define PROXILP_PROXIMITY_RELAXATION_H

#include "core/proximity/context.h"
#include "core/proximity/cuts/gates.h"

/* A subtree this close to its bound is not visited again at the same state. */
#define SETTLED_GAP 1e-11
/* A feasibility cut that the LP's tolerance lets through would be found again for ever. */
enum { IDLE_PASSES = 6, STUCK_PASSES = 100 };

/* What one visit learns of a subtree's relaxation at a state. With VERDICT_OPTIMAL, value.lower and the
 * slope form a cut, and value.upper is the cost of a point, or INFINITY. With VERDICT_INFEASIBLE,
 * value.lower is positive and they form a feasibility cut. Any other verdict has raised the halt. */
typedef struct {
    verdict verdict;
    range value;
    double leeway; /* of a feasibility cut */
} relaxed_value;

/* One pass down and up. `y` gets the point, for the first copy of each child, and may be NULL. */
relaxed_value relaxation_visit(worker *me, const block *b, const double *state, safe_sum *slope, double *y);
/* leaf_lp.c: the same for a leaf. */
relaxed_value leaf_relax(worker *me, const block *b, const double *state, safe_sum *slope, double *y);
/* With gates, `slope` is twice as long, and its second half is by their opening. */
relaxed_value leaf_relax_gated(worker *me, const block *b, const double *state, const gate_reading *gates,
                               safe_sum *slope, double *y);

/* A settled answer may stand for a point only while the array that holds the point is alive. */
void relaxation_forget_points(const worker *me, const block *b);

/* Tells when a master returns to the point that a sweep has just found infeasible. */
typedef struct {
    double signature;
    int repeats;
} rut;

bool is_in_rut(rut *r, const struct master *m);

typedef struct {
    double relative_gap, absolute_gap; /* done when either holds */
    double rough_gap;                  /* relative; also enough, once this many nonzeros have been swept: */
    int64_t patience;
    bool tightens; /* by cuts inside the scenarios, which hold at integer points only */
    void (*on_bound)(void *context, double bound);
    /* After each sweep, with the best point if its cost is finite, and else the master's. May be NULL. */
    void (*on_sweep)(void *context, struct master *m, const double *point, range value);
    void *context;
} convergence;

/* convergence.c: passes until the gap is closed, or stops closing. `y` gets the best point, for every copy.
 * The lower value stays true after a halt. */
relaxed_value relaxation_converge(worker *me, const block *b, const double *state, const convergence *goal,
                                  double *y);

#endif
