/* The state of branch and cut on one connected draft. */
#ifndef PROXILP_MIP_EXPLORER_H
#define PROXILP_MIP_EXPLORER_H

#include "core/mip/backlog.h"
#include "core/mip/cuts/cuts.h"
#include "core/mip/mip.h"
#include "core/mip/tables.h"

/* A value this close to a whole number is rounded and checked before it is branched on. */
#define LOOKS_WHOLE 1e-6
/* Of the gap that is promised, since blocks and their parts add their gaps up. */
#define GAP_SHARE 0.05

/* A request, and where it stands among the nested solves that restarts and neighbourhoods start. */
typedef struct {
    mip_request request;
    int depth;
    bool is_restart;
    bool is_neighbourhood;
} mip_task;

/* The gain of the bound for each unit by which a column was pushed down (0) or up (1). */
typedef struct {
    double sum[2];
    int count[2];
} pseudocost;

typedef struct {
    double score;
    int column;
} branch_candidate;

/* One level of the enumeration's path. */
typedef struct {
    charge sum;
    unsigned untried; /* a bit for each number of steps */
    int steps;
    int64_t entered;
} choice_point;

/* An enumeration, which runs in slices between the tree's plunges. */
typedef struct {
    struct explorer *explorer;
    tables tables;
    choice_point *stack;
    int64_t *activity;
    double limit;          /* this round wants the points that cost less */
    int64_t steps, earned; /* all work so far, and the tree's work that has been matched, in steps */
    int64_t last_work;     /* of the round before */
    int round, depth;      /* the depth is negative between rounds */
    int checked_depth, next_lane;
} enumeration;

typedef struct explorer {
    draft *draft; /* its bounds are those of the node at hand */
    mip_task task;
    lp *lp;
    mip *nested;
    backlog backlog;
    separator separator;
    enumeration enumeration;
    int capacity;

    double *root_lower, *root_upper;   /* hold for all points that are still wanted */
    double *chain_lower, *chain_upper; /* as far as the node's chain has recorded them */
    double *x;                         /* the node's relaxation */
    double *trial, *best_point;
    double *near_lower, *near_upper; /* a neighbourhood */
    /* The root's proof: a step from root_anchor costs root_reduced more than root_proof. */
    double *root_reduced, *root_anchor, root_proof;
    pseudocost *pseudocosts, all_pseudocosts;
    branch_candidate *candidates;
    int candidate_count;

    double unit; /* of the costs of points, or 0 */
    bool has_exact_unit;
    double best;      /* the cost of best_point, which need not beat the cutoff */
    double target;    /* only points below this are wanted */
    double threshold; /* a relaxation that reaches this has none */
    double closed;    /* the least bound of all that has been closed */
    double floor;     /* no point within the root's bounds costs less, but for those closed */
    bool is_thorough; /* cuts, probes and neighbourhoods are on */
    bool has_new_target;
    int64_t nodes, blind_nodes, probe_iterations, neighbourhood_nodes, next_neighbourhood;
} explorer;

/* Costs near this one that differ by less count as equal, unless they are whole. */
static inline double mip_tolerance(const mip_request *request, double cost) {
    return request->tolerance * fmax(1, fmin(fabs(cost), fabs(cost + request->offset)));
}

/* Whether the known point is still wanted, and lies in the draft's bounds. */
static inline bool explorer_holds_known(const explorer *explorer) {
    const draft *draft = explorer->draft;
    known_point known = explorer->task.request.known;
    return known_is_wanted(known, explorer->threshold) &&
           known_is_within(known, draft->columns, draft->lower, draft->upper);
}

/* Checks a step that began with the known point in the draft's bounds. */
static inline void explorer_audit(const explorer *explorer, bool held, bool closed, const char *step) {
    known_point known = explorer->task.request.known;
    if (held && known_is_wanted(known, explorer->threshold))
        audit_require(known.audit, !closed && explorer_holds_known(explorer), step);
}

/* mip.c: as mip_solve, but the point may miss the cutoff. */
mip_answer mip_run(mip *mip, const program *program, const mip_task *task, double *x);

/* explore.c. The point is left in best_point. */
mip_answer explorer_run(explorer *explorer, draft *draft, const mip_task *task);
void explorer_release(explorer *explorer);

/* descend.c: works through the tree below the root until it is empty (OPTIMAL), or STOPPED after
 * `node_limit` nodes in all or when a restart would pay. `*bound` covers what is left open. */
verdict explorer_descend(explorer *explorer, int64_t node_limit, double *bound);
/* Propagates the draft's bounds and solves its relaxation into `x`. CUTOFF for anything that is closed. */
verdict explorer_relax(explorer *explorer, double *bound);

/* incumbent.c */
void explorer_aim(explorer *explorer);
/* Settles `trial`, and keeps it if it is the best point. */
bool explorer_offer(explorer *explorer);
/* The least cost that a point can have under this bound. */
double explorer_lift(const explorer *explorer, double bound);
/* Notes that a part of the search with this bound has been closed for reaching the threshold. */
void explorer_close(explorer *explorer, double bound);
/* Reduced-cost fixing, at the node from the lp's duals, and for good from the root's. */
void explorer_fix_at_node(explorer *explorer);
void explorer_keep_root_proof(explorer *explorer);
void explorer_fix_at_root(explorer *explorer);
/* The root's bounds, as far as its proof lets a point that costs less than `limit` use them. */
void explorer_affordable_box(const explorer *explorer, double limit, double *lower, double *upper);
bool explorer_should_restart(const explorer *explorer);

/* branch.c */
typedef enum { BRANCH_CHOSEN, BRANCH_TIGHTENED, BRANCH_NONE, BRANCH_NO_MEMORY } branch_result;
typedef struct {
    int column;
    double split; /* one child goes up to here, the other starts one above */
    bool up_first;
} branching;
void explorer_list_candidates(explorer *explorer);
branch_result explorer_choose_branch(explorer *explorer, branching *choice);
void explorer_learn(explorer *explorer, int column, double distance, double gain);

/* enumerate.c: gives the enumeration its share of the work, which may find points and raise the floor. It
 * leaves other bounds in the lp. */
void explorer_enumerate(explorer *explorer, int64_t node_limit);

/* heuristics.c */
void explorer_round(explorer *explorer);
/* Searches among the points that agree with the relaxation where the best point does. */
void explorer_search_neighbourhood(explorer *explorer);

#endif
