/* The search at an inner block: best first over windows of its own columns and its links, outward from the
 * optimum of the relaxation. */
#ifndef PROXILP_PROXIMITY_SEARCH_H
#define PROXILP_PROXIMITY_SEARCH_H

#include "core/base/pseudocost.h"
#include "core/proximity/cuts/benders.h"
#include "core/proximity/cuts/generator.h"
#include "core/proximity/engines/engine.h"
#include "core/proximity/known.h"
#include "core/proximity/window.h"

#define INTEGER_TOLERANCE 1e-7

/* How the root reports, in the root's unit of cost. */
typedef struct {
    /* Gets a point of the whole tree. Returns the cost of the best point known, or NaN when this one fails
     * the check. */
    double (*on_point)(void *context, const double *y);
    void (*on_bound)(void *context, double bound);
    /* Tells the search of a better point from elsewhere. */
    void (*share_incumbent)(void *context, search *t);
    /* A bound above the returned value proves that a point of this cost is optimal. */
    double (*threshold)(void *context, double cost);
    /* The proximity radius around an incumbent, or INFINITY. */
    double (*radius)(void *context);
    void *context;
    double *y;             /* room for a point of the whole tree */
    const double *relaxed; /* the root's columns at the relaxation's optimum */
} root_listener;

typedef struct {
    double value, *x;         /* INFINITY until there is a point; its own columns */
    double cutoff, threshold; /* only points below the one are wanted, and a bound above the other has none */
} search_incumbent;

/* A point of the master whose integer columns are whole. */
typedef struct {
    double *x, *links;
    double *group_bound;
    int64_t evaluated; /* candidates so far */
    /* The last sweep at a candidate. */
    double *swept_at;
    sweep_result swept;
    scope swept_scope;
    back_off sweeping;
    int repeats, mean_lifts;
    /* How far evaluation has lately raised each group, and the groups by that, the most first. */
    double *usual_rise;
    int *group_order;
} search_candidate;

/* Candidates that wait to be evaluated together. */
typedef struct {
    LIST(int) windows;
    LIST(double) numbers;
    double bound; /* the least of theirs */
    int64_t sifted;
} candidate_batch;

/* The local search around the incumbent. */
typedef struct {
    bool has_begun;
    double from; /* the incumbent's cost when the moves were listed */
    heap moves;
    int halvings; /* of the step of continuous columns */
    int64_t work;
} local_walk;

typedef struct {
    unsigned tried; /* a bit for each heuristic */
    /* Of the neighbourhood searches. */
    int64_t started_at, work, next_node;
    int failures;
    local_walk walk;
} plan_schedule;

struct search {
    worker *worker;
    const block *block;
    family *family;
    const double *state;
    const root_listener *root; /* NULL below the root */
    const known_subtree *known;
    master *master;
    scratch_mark mark;
    int64_t nodes;

    window_queue queue;
    open_window window;
    pseudocost *pseudocosts;
    bool is_wide; /* the master is a full branch and cut */
    int64_t strong_iterations;
    search_incumbent incumbent;
    search_candidate candidate;
    candidate_batch batch;
    child_notes children;
    cut_schedule schedule;
    plan_schedule plans;
    bool is_heuristic;  /* it covers only a part of the block */
    int64_t work_limit; /* on the work clock, at which a run returns; 0 for none */
};

/* NULL raises the halt. */
search *search_open(worker *me, const block *b, const double *state, const root_listener *root,
                    double cutoff);
void search_close(search *t);
/* Runs until no window is left, or until a halt, or until its work limit; it can go on once that is lifted.
 */
void search_run(search *t);
double search_bound(const search *t);
/* Tells of a point; `x` holds at least the block's own columns. */
void search_take_incumbent(search *t, double cost, const double *x);
/* A counter as this search sees it. */
int64_t search_counted(const search *t, counter kind);

static inline int64_t search_work(const search *t) {
    return search_counted(t, COUNT_WORK);
}

static inline bool search_is_out_of_work(const search *t) {
    return t->work_limit > 0 && search_work(t) > t->work_limit;
}

static inline window *current_window(const search *t) {
    return &t->queue.all.at[t->window.number];
}

/* Whether a bound rules out any better point. The threshold is infinite until there is a point. */
static inline bool search_rules_out(const search *t, double bound) {
    return bound > t->incumbent.threshold || bound == INFINITY;
}

/* The same, for a caller that then drops what has this bound. */
static inline bool search_closes(search *t, double bound) {
    if (!search_rules_out(t, bound))
        return false;
    t->queue.closed = smaller(t->queue.closed, bound);
    return true;
}

/* Solves the master as far as the threshold. */
static inline verdict search_solve_master(search *t) {
    return master_solve(t->master, nextafter(t->incumbent.threshold, INFINITY));
}

/* A share of the way from the window's bound to the threshold: what a costly step should gain. */
static inline double search_share_of_way(const search *t, double share) {
    double bound = t->window.bound, threshold = t->incumbent.threshold;
    return larger(share * (threshold < INFINITY ? threshold - bound : 1e-3 * fabs(bound)),
                  1e-9 * (1 + fabs(bound)));
}

/* A window is done with once it is closed, or its parts are open. After a halt, it is opened again. */
typedef enum { WINDOW_DONE, WINDOW_AGAIN } window_step;

/* candidate.c */
window_step candidate_examine(search *t);
/* Between windows at the root: takes these own columns, which meet the own rows, if they beat the incumbent.
 */
void candidate_try(search *t, const double *x);

/* running_bound.c: the cost of the integer groups at the candidate, or a lower bound past `budget`. It starts
 * from the groups' bounds, and from the children's if `are_known`, and improves both. */
range running_bound(search *t, double budget, bool are_known, int64_t node_limit);

/* batch.c. The window holds the candidate's state alone, and `rest` bounds its costs outside the integer
 * groups. */
bool batch_is_wanted(const search *t);
void batch_add(search *t, int number, double rest);
bool batch_is_full(const search *t);
void batch_sift(search *t);

/* window_branching.c: the integer column to branch on among those farther than `tolerance` from an integer,
 * or NONE. */
int branching_column(const search *t, double tolerance);
void branch_on_fraction(search *t, int column);
/* At a fractional point of a master that has just been solved. It may narrow the window instead. */
window_step branch_or_narrow(search *t);
/* Opens windows that cover the current one, apart from where these dimensions have the candidate's values.
 * Returns that remainder, not yet open, or NONE when they were all fixed before. */
int branch_around_candidate(search *t, const int *dimensions, int count);
/* Opens the two parts of the current window; they meet at, or leave out, the ends given. */
void branch_in_two(search *t, int dimension, double below_ends, double above_starts, bool prefer_above);

/* splitting.c: splits a continuous link where the children's answers over the window stop fitting. False when
 * no such split would help. */
bool split_where_answers_fail(search *t);

/* cuts/shrink.c: whether the master rules out a better point in this part of the window. */
bool master_closes_part(search *t, int dimension, range part);
bool bundle_cuts_suit(const search *t);
/* Keeps a cut that may be false in such parts. */
void keep_cut_for_better_points(const search *t, int group, const plane *cut, counter kind);

/* cuts/hull.c: writes the corners of the lower hull of the finite costs, from the left, and counts them. */
int lower_hull(const double *costs, int count, int *corner);
/* cuts/joint_hulls.c: whether they can be made once the links' ranges are narrow. */
bool joint_hulls_suit(const search *t);

/* cuts/box.c: the range of each link over the current window, on the worker's stack. */
state_box window_link_ranges(const search *t);
/* A lower bound on a group's cost over the order's window. */
void box_bound_group(visit *v);

#endif
