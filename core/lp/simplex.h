/* The inside of an lp. It works on Ax + s = 0, scaled by powers of two, which loses no digit. Variable k
 * is column k, or for k = columns + i the negated activity s of row i. */
#ifndef PROXILP_LP_SIMPLEX_H
#define PROXILP_LP_SIMPLEX_H

#include "core/lp/inverse.h"
#include "core/lp/lu.h"
#include "core/lp/ranking.h"
#include "core/lp/strong_branching.h"

#include <math.h>

/* A scaled bound beyond this would drown the other values, so variables keep off it where they can. */
#define SIMPLEX_FAR 1e8
#define SIMPLEX_LEAST_WEIGHT 1e-6

/* The ways in which a variable may leave its place. Basic and fixed ones have none. */
enum { MOVES_UP = 1, MOVES_DOWN = 2 };

/* A variable whose reduced cost reaches zero after a dual step of slack / rate. */
typedef struct {
    double slack, rate;
    int variable;
} breakpoint;

typedef struct {
    int row, sign;
} forcing_row;

typedef struct {
    double lower, upper;
    int column;
} pinned_column;

/* A variable's bounds and leeway, from before it gave way. */
typedef struct {
    double lower, upper, leeway;
    int variable;
} yielded_variable;

/* What a look-ahead has to put back. */
typedef struct {
    double *x, *reduced, *weight;
    uint8_t *status, *moves;
    int *head, *position_of;
    inverse inverse;
    int updates, capacity;
    bool is_usable;
    /* The variables that it has changed, and positions p as ~p. The count is negative when they are too many.
     */
    int *changed, changed_count;
} snapshot;

bool snapshot_resize(snapshot *saved, int size);
/* Notes what the iteration at hand is about to change. */
void snapshot_note(lp *lp, bool has_flips);

/* Between a basis on offer and the present one. */
typedef struct {
    bool prefers_present;
    bool is_open, is_trial; /* the next solve follows a choice; of the start that is not preferred */
    int trials, since_trial;
    double last_work, trial_work, usual_work;
} start_choice;

struct lp {
    int rows, columns, row_capacity, capacity;
    sparse by_row, by_column;

    /* By variable. A value times its scale is the caller's. */
    double *scale, *inverse_scale;
    double *cost, *lower, *upper;
    double *phase_lower, *phase_upper; /* the box in which phase 1 looks for a ray */
    double *leeway;                    /* how far its bounds may still give way */
    double *x, *reduced;
    double *weight; /* steepest-edge estimates, for the sparse factors */
    double *devex;  /* the weights of the primal simplex */
    uint8_t *status, *moves;

    int *head; /* the basic variable at each position */
    bool dense;
    inverse inverse;
    lu lu;
    int updates;
    bool is_cold;   /* the solve starts from the slack basis of a load */
    bool has_point; /* the basis was primal feasible, and no bound has changed since */
    bool has_columns, has_factors, has_reduced;

    /* One iteration: a row of the inverse, its products with the variables, and the entering column. */
    packed rho, solved;
    packed flipped; /* how bounds that flip move the basic variables */
    double *alpha;
    int *row_pattern, row_count; /* the count is negative when all of alpha is filled in */
    double *tau;                 /* rho, solved, at the places of `solved` */
    double *spare;
    ranking
        ranking; /* of the positions that may leave, or in the primal simplex the variables that may enter */
    double step_reach; /* how far along a long row the next ratio test expects to go */
    breakpoint *breakpoints;

    double primal_tolerance, dual_tolerance, perturbation, noise;
    bool loosened;    /* the primal tolerance had to be raised */
    double objective; /* of the current basic point, under the perturbed costs */
    int64_t iterations, primal_iterations, iteration_limit;
    int64_t work, clocked; /* not yet on the clock, and on it */
    uint64_t random;
    bool is_strong_branching; /* the factors must not be rebuilt */
    snapshot saved;
    start_choice start;
    forcing_row *forcing;
    pinned_column *pinned;
    int forcing_count, pinned_count;
    yielded_variable *yielded;
    int yielded_count;

    /* The answer. `proof` holds the scaled reduced costs of all variables, and `y` the scaled duals. */
    double *y, *proof, *values, *activities, *duals, *reduced_costs;
    double value, bound, proof_leeway;
    twin *row_sums;            /* scratch: each row's activity, and the magnitudes behind it */
    double *sizes;             /* scratch, by column */
    int *counted;              /* the same */
    int64_t *priced, pricings; /* by column: the last sparse pricing that met it; and their count */
};

static inline int lp_variables(const lp *lp) {
    return lp->columns + lp->rows;
}

static inline int64_t lp_take_work(lp *lp) {
    int64_t work = lp->work + lp->lu.effort;
    lp->work = lp->lu.effort = 0;
    lp->clocked += work;
    return work;
}

/* basis.c */
bool basis_factor(lp *lp);
/* New factors and values in the midst of iterations, which keep their reduced costs. VERDICT_NUMERICS when
 * the basis had to change. */
verdict basis_refresh(lp *lp);
void basis_solve(lp *lp, double *vector);
void basis_solve_transposed(lp *lp, double *vector);
/* Writes a row of the inverse to `rho`. */
void basis_row(lp *lp, int position);
/* Writes a variable's column, solved, to `solved`. With the sparse factors, fills `tau` if asked to. */
void basis_column(lp *lp, int variable, bool with_tau);
/* The entry of `solved` at a position. */
double basis_pivot(const lp *lp, int position);
/* Exchanges the variables last given to basis_row and basis_column. False without memory. */
bool basis_exchange(lp *lp, int position, int entering, double pivot);
bool basis_is_worn(const lp *lp);
/* Computes the basic values from the others, and the objective under the reduced costs. */
void basis_compute_values(lp *lp);
void basis_compute_reduced(lp *lp);

/* statuses.c: takes note of the work of a solve. */
void statuses_judge_start(lp *lp, double work);

/* dual.c: dual simplex iterations from a dual feasible basis, until no basic variable is out of its
 * bounds (OPTIMAL, not yet certified) or a certificate ends the solve. */
verdict dual_iterate(lp *lp, double cutoff, stop_signal stop);

/* A look-ahead has one position to start from, and says which. */
void dual_rank(lp *lp, int position);

/* primal.c: improves a primal feasible basis with true reduced costs. DONE or STOPPED. */
verdict primal_improve(lp *lp, stop_signal stop);

/* price.c */
/* alpha = sign * rho [A I], at least at the variables that can move. */
void price_row(lp *lp, double sign);
/* Takes a multiple of alpha from the reduced costs. */
void price_step(lp *lp, double step);

/* ratio.c: the variable to enter for one that is `excess` outside its bounds, or -1. The first `*flips`
 * breakpoints go to their other bound. `alpha` must be signed so that reduced costs fall by it. */
int ratio_test(lp *lp, double excess, double smallest_pivot, int *flips);

/* forcing.c: brackets a solve. */
void forcing_pin(lp *lp);
void forcing_release(lp *lp, bool has_proof);

/* leeway.c: whether a proof of infeasibility rests on small misses alone. */
bool leeway_explains(lp *lp);
/* If so, moves bounds until the proof fails, and returns true. */
bool leeway_yield(lp *lp);
void leeway_restore(lp *lp);

/* certify.c */
/* Fills the duals, reduced costs and bound. Returns the worst reduced cost of a wrong sign that rounding
 * does not explain, or 0; `proof` then differs from zero only where rounding does not explain it. */
double certify_duals(lp *lp);
/* True when the row at `position` proves that there is no point. `sign` is 1 below the lower bound. */
bool certify_infeasible(lp *lp, int position, double sign);
/* Fills the values, within their bounds, and the activities. Returns the worst miss of a row, as a
 * multiple of what is allowed. */
double certify_point(lp *lp);
/* True when phase 1 has ended on an improving ray of the bounds that are given. */
bool certify_ray(lp *lp);

/* The column of variable k. That of a row lives in `*row`. */
static inline packed simplex_column(const lp *lp, int k, int *row) {
    static const double one = 1;
    *row = k - lp->columns;
    return k < lp->columns ? packed_view(&lp->by_column, k) : (packed){1, row, (double *)&one};
}

static inline void simplex_place(lp *lp, int k, uint8_t status) {
    double lower = lp->lower[k], upper = lp->upper[k];
    lp->status[k] = status;
    lp->x[k] = status == LP_AT_LOWER ? lower : status == LP_AT_UPPER ? upper : 0;
    /* The nonbasic statuses are numbered like the ways to leave them. */
    lp->moves[k] = lower < upper ? status : 0;
}

_Static_assert((int)LP_AT_LOWER == (int)MOVES_UP && (int)LP_AT_UPPER == (int)MOVES_DOWN &&
                   (int)LP_FREE == (MOVES_UP | MOVES_DOWN),
               "simplex_place relies on this");

#endif
