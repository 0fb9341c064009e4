/* The state of branch and cut on one connected formulation. */
#ifndef PROXILP_MIP_MIP_SEARCH_H
#define PROXILP_MIP_MIP_SEARCH_H

#include "core/base/pseudocost.h"
#include "core/base/work_budget.h"
#include "core/mip/conflicts.h"
#include "core/mip/cuts/cuts.h"
#include "core/mip/enumeration/tables.h"
#include "core/mip/heuristics/flat_heuristics.h"
#include "core/mip/mip.h"
#include "core/mip/node_queue.h"

/* A value this close to a whole number is rounded and checked before it is branched on. */
#define LOOKS_WHOLE 1e-6
/* Of the gap that is promised, since blocks and their parts add their gaps up. */
#define GAP_SHARE 0.05

/* A request, and where it stands among the nested solves that restarts and neighbourhoods start. */
typedef struct {
    mip_request request;
    int64_t work_limit;            /* 0 for none */
    const pseudocost *pseudocosts; /* to start from, or NULL */
    const int *origin;             /* the place of each column in the hint, the news and those pseudocosts */
    int depth;
    bool is_restart;
    bool is_neighbourhood;
} mip_task;

typedef struct {
    double score;
    int column;
} branch_candidate;

/* A change of the node's chain, and the length of the trail before it. */
typedef struct {
    int change, mark;
} path_step;

/* One level of the enumeration's path. */
typedef struct {
    charge sum;
    unsigned untried; /* a bit for each number of steps */
    int steps;
    int64_t entered;
} choice_point;

/* An enumeration, which runs in slices between the tree's plunges. */
typedef struct {
    struct mip_search *search;
    tables tables;
    choice_point *stack;
    int64_t *activity;
    double limit;          /* this round wants the points that cost less */
    int64_t steps, earned; /* all work so far, and the tree's work that has been matched, in steps */
    int64_t last_work;     /* of the round before */
    int round, depth;      /* the depth is negative between rounds */
    int checked_depth, next_lane;
} enumeration;

/* What the root has learnt for cuts, and when a node gets them. */
typedef struct {
    separator *separator;
    probe_results probed;
    bool is_of_use;              /* the root's cuts moved its bound */
    int pause, wait;             /* nodes between two rounds, and until the next */
    int64_t root_end, node_work; /* on the work clock */
} search_cuts;

typedef struct mip_search {
    formulation *form; /* its bounds are those of the node at hand */
    mip_task task;
    const parameters *parameters;
    lp *lp;
    mip *nested;
    node_queue queue;
    search_cuts cuts;
    enumeration enumeration;
    conflict_pool conflicts;
    heuristic_state heuristics;
    work_budget budget;
    int capacity;

    LIST(path_step) path;
    int recorded;        /* the trail's entries that the node's chain accounts for */
    bool root_has_moved; /* since the trail began */
    bool lp_is_stale;    /* its bounds differ from the formulation's in more columns than the trail lists */
    int *integers, integer_count;
    double *root_lower, *root_upper; /* hold for all points that are still wanted */
    double *x;                       /* the node's relaxation */
    double *trial, *best_point;
    /* The root's proof: a step from root_anchor costs root_reduced more than root_proof. */
    double *root_reduced, *root_anchor, root_proof;
    pseudocost *pseudocosts;
    branch_candidate *candidates;
    int candidate_count;

    double unit; /* of the costs of points, or 0 */
    bool has_exact_unit;
    double best;      /* the cost of best_point, which need not beat the cutoff */
    double target;    /* only points below this are wanted */
    double threshold; /* a relaxation that reaches this has none */
    double closed;    /* the least bound of all that has been closed */
    double floor;     /* no point within the root's bounds costs less, but for those closed */
    bool is_thorough; /* cuts, strong branching and neighbourhoods are on */
    bool has_new_target;
    int64_t nodes, blind_nodes, strong_iterations;
    int64_t next_split; /* the node from which to look for parts again */
    bool has_split;
} mip_search;

/* Costs near this one that differ by less count as equal, unless they are whole. */
static inline double mip_tolerance(const mip_request *request, double cost) {
    return request->tolerance * fmax(1, fmin(fabs(cost), fabs(cost + request->offset)));
}

static inline bool mip_search_may_nest(const mip_search *search) {
    enum { DEEPEST_NESTING = 8 };
    return search->task.depth < DEEPEST_NESTING;
}

static inline int64_t mip_search_work(const mip_search *search) {
    return counted(search->task.request.stop.counters, COUNT_WORK);
}

/* Whether the known point is still wanted, and lies in the formulation's bounds. */
static inline bool mip_search_holds_known(const mip_search *search) {
    const formulation *form = search->form;
    known_point known = search->task.request.known;
    return known_is_wanted(known, search->threshold) &&
           known_is_within(known, form->columns, form->lower, form->upper);
}

/* Checks a step that began with the known point in the formulation's bounds. */
static inline void mip_search_audit(const mip_search *search, bool held, bool closed, const char *step) {
    known_point known = search->task.request.known;
    if (held && known_is_wanted(known, search->threshold))
        audit_require(known.audit, !closed && mip_search_holds_known(search), step);
}

/* mip.c: as mip_solve, but the point may miss the cutoff. */
mip_answer mip_run(mip *mip, const program *program, const mip_task *task, double *x);

/* mip_search.c. The point is left in best_point. */
mip_answer mip_search_run(mip_search *search, formulation *form, const mip_task *task);
void mip_search_release(mip_search *search);
void mip_search_keep_root_bounds(mip_search *search);
/* Hands all within these bounds to a nested solve of up to `nodes` nodes, or any number for 0. CUTOFF once
 * that is closed. */
verdict mip_search_nest(mip_search *search, const double *lower, const double *upper, int64_t nodes,
                        bool is_restart, double *bound);

/* node_parts.c: CUTOFF when the node at hand fell apart and its parts are solved, and OPEN to go on with it.
 */
verdict mip_search_split(mip_search *search, int64_t node_limit, double *bound);
/* As mip_search_relax, and keeps the bounds and the proof as the root's. */
verdict mip_search_relax_root(mip_search *search, double *bound);

/* cuts/cut_loop.c: ends on an optimal relaxation unless the root is closed. */
verdict mip_search_cut_root(mip_search *search, double *bound);
/* After a node's optimal relaxation: adds cuts that hold in the whole tree, if they are due, and ends as
 * mip_search_relax does. */
verdict mip_search_cut_node(mip_search *search, double *bound);
void mip_search_release_cuts(mip_search *search);

/* best_first.c: works through the tree below the root until it is empty (OPTIMAL), or STOPPED after
 * `node_limit` nodes in all or when a restart would pay. `*bound` covers what is left open. */
verdict mip_search_descend(mip_search *search, int64_t node_limit, double *bound);
/* Propagates the formulation's bounds and solves its relaxation into `x`. CUTOFF for anything that is closed.
 */
verdict mip_search_relax(mip_search *search, double *bound);

/* node_path.c: makes the formulation's bounds those of a chain, short of propagating its end. CUTOFF when
 * they hold no wanted point. */
verdict mip_search_enter(mip_search *search, int chain);
/* Adds to the chain what has been fixed since, and does not follow from the rows. False without memory. */
bool mip_search_record(mip_search *search, int *chain);

/* conflict_analysis.c: propagates rows and conflicts, and learns from a failure. */
bool mip_search_propagate(mip_search *search);
/* The lp's proof closes the node with this much to spare. */
void mip_search_learn_from_proof(mip_search *search, double excess);

/* incumbent.c */
void mip_search_aim(mip_search *search);
/* Settles `trial`, and keeps it if it is the best point. */
bool mip_search_offer(mip_search *search);
bool mip_search_offer_copy(mip_search *search, const double *x);
/* Takes a point of the task's program. Even if it is none within the root's bounds, it may serve as centre.
 */
void mip_search_take_hint(mip_search *search, const double *x);
/* Takes the point that the caller has found meanwhile, if any. Returns whether it is the best. */
bool mip_search_take_news(mip_search *search);
/* Tells and returns the bound on all points, given one on those that are open. */
double mip_search_report(const mip_search *search, double open);
/* Whether the best point is within the request's gap of this bound. */
bool mip_search_is_close(const mip_search *search, double bound);
/* The least cost that a point can have under this bound. */
double mip_search_lift(const mip_search *search, double bound);
/* Notes that a part of the search with this bound has been closed for reaching the threshold. */
void mip_search_close(mip_search *search, double bound);
/* Reduced-cost fixing, at the node from the lp's duals, and for good from the root's. */
void mip_search_fix_at_node(mip_search *search);
void mip_search_keep_root_proof(mip_search *search);
void mip_search_fix_at_root(mip_search *search);
/* The root's bounds, as far as its proof lets a point that costs less than `limit` use them. */
void mip_search_affordable_box(const mip_search *search, double limit, double *lower, double *upper);
bool mip_search_should_restart(const mip_search *search);

/* branching.c */
typedef enum { BRANCH_CHOSEN, BRANCH_TIGHTENED, BRANCH_NONE, BRANCH_NO_MEMORY } branch_result;
typedef struct {
    int column;
    double split; /* one child goes up to here, the other starts one above */
    bool up_first;
} branching;
void mip_search_list_candidates(mip_search *search);
branch_result mip_search_choose_branch(mip_search *search, branching *choice);

/* enumeration/: gives the enumeration its share of the work, which may find points and raise the floor. It
 * leaves other bounds in the lp. */
void mip_search_enumerate(mip_search *search, int64_t node_limit);

/* heuristics/: rounds each fractional column in a direction that no row minds, if all have one. */
void mip_search_round(mip_search *search);
void mip_search_start_heuristics(mip_search *search);
/* These three need the relaxation in `x`. The first two run the heuristics that are due. */
void mip_search_root_heuristics(mip_search *search, int round);
void mip_search_node_heuristics(mip_search *search, double bound);
void mip_search_find_any_point(mip_search *search);
/* Runs each heuristic that needs no relaxation, until there is a point. */
void mip_search_guess(mip_search *search);
/* The stop signal of a long first relaxation, which runs the heuristics that can do without it. */
bool mip_search_plan_while_waiting(void *search);

#endif
