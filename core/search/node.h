/* The state of the search at one inner block, shared by the files that make up that search. */
#ifndef PROXILP_SEARCH_NODE_H
#define PROXILP_SEARCH_NODE_H

#include "core/relaxation/known.h"
#include "core/relaxation/sweep.h"
#include "core/search/boxes.h"
#include "core/search/frontier.h"

enum { SWEEP_WORK_PER_NONZERO = 100 };

/* A costly step that is tried ever more rarely while it does not pay. */
typedef struct {
    int pause, waited;
} habit;

static inline bool habit_is_due(habit *h) {
    return h->waited++ >= h->pause;
}

static inline void habit_learn(habit *h, bool paid, int longest_pause) {
    h->pause = paid ? h->pause / 4 : 2 * h->pause + 1 < longest_pause ? 2 * h->pause + 1 : longest_pause;
    h->waited = 0;
}

typedef struct {
    double gain[2]; /* by unit moved down, and up */
    int seen[2];
} pseudocost;

/* Each branch's last answer over a box. It stands for any smaller box that its point still fits. */
typedef struct {
    double *value;
    int *first; /* of the branch's coordinates below */
    range *asked, *need;
    struct {
        double *lower, *upper;
    } box; /* the links' ranges over the current box */
} box_answers;

/* Candidates that wait to be priced together. */
typedef struct {
    LIST(int) boxes;
    LIST(double) numbers;
    double bound; /* the least of theirs */
    int64_t sifted;
} candidate_batch;

typedef enum { BOX_CLOSED, BOX_SPLIT, BOX_AGAIN } box_outcome;

struct boxes {
    search *search;
    int thread;
    const block *block;
    const double *state;
    const root_listener *listener; /* NULL below the root */
    master *master;
    frontier frontier;
    scratch_mark mark;

    /* Pinned dimensions, once fixed, fix the state of every integer branch as far as it is discrete. */
    int *pinned, pinned_count;
    bool has_integer_groups, has_continuous_groups, has_mixed_leaves, splits_links;

    double best, *best_x; /* INFINITY until there is a point */
    double cutoff, threshold;
    double closed; /* the least bound of all that has been closed */
    const known_subtree *known;
    double *solution; /* of the whole tree, at the root */
    double radius;    /* NaN until asked for */
    LIST(int) parked; /* boxes beyond the radius of the present incumbent */

    int current, next; /* `next` is the child that a plunge goes on with */
    int plunge_left;
    int64_t processed, priced, hulls_at; /* the last is a number of candidates */
    double bound;                        /* of the current box */
    range *within;                       /* by dimension, for the current box */
    LIST(int) bounded_links;
    pseudocost *pseudocosts;

    double *candidate, *links, *group_value;
    range *branch_value;
    double *swept_at; /* the last candidate whose relaxation was swept in full */
    sweep_result swept;
    bool swept_integer_groups;
    int repeats, mean_lifts;
    int64_t master_work;  /* since the last sweep */
    int64_t pricing_work; /* for one candidate */
    habit tilting, averaging, sweeping, sweeping_fractions, boxing;
    box_answers answers;
    candidate_batch batch;
};

static inline box *current_box(const boxes *t) {
    return &t->frontier.all.at[t->current];
}

static inline box_outcome node_out_of_memory(boxes *t) {
    search_out_of_memory(t->search);
    return BOX_AGAIN;
}

/* Whether a bound rules out any better point. The threshold is infinite until there is a point. */
static inline bool node_rules_out(const boxes *t, double bound) {
    return bound > t->threshold || bound == INFINITY;
}

/* The same, for a caller that then drops what has this bound. */
static inline bool node_closes(boxes *t, double bound) {
    if (!node_rules_out(t, bound))
        return false;
    t->closed = smaller(t->closed, bound);
    return true;
}

/* By a vote among a few of them. */
static inline bool node_branches_are_cheap(const boxes *t) {
    const block *b = t->block;
    int asked = b->children < 8 ? b->children : 8, cheap = 0;
    for (int64_t k = 0; k < asked; k++)
        cheap += search_is_cheap(t->search, b->child[k * b->children / asked].block);
    return 4 * cheap >= 3 * asked;
}

/* A share of the way from the box's bound to the threshold: what a costly step should gain. */
static inline double node_share_of_way(const boxes *t, double share) {
    double way = t->threshold < INFINITY ? t->threshold - t->bound : 1e-3 * fabs(t->bound);
    return larger(share * way, 1e-9 * (1 + fabs(t->bound)));
}

/* boxes.c: takes the candidate, at this cost, if it is better. */
void node_offer(boxes *t, double cost);

/* candidate.c: the master's point has integer values. */
box_outcome candidate_examine(boxes *t);

/* pricing.c: the cost of the integer groups at the candidate, or a lower bound past `budget`. It starts
 * from group_value, and from branch_value's lower ends if `branches_known`, and improves both. */
range price_candidate(boxes *t, double budget, bool branches_known, int64_t node_limit);

/* batch.c. The box holds the candidate's state alone, and `rest` bounds its costs outside the integer
 * groups. False without memory. */
bool batch_add(boxes *t, int number, double rest);
bool batch_is_wanted(const boxes *t);
bool batch_is_full(const boxes *t);
void batch_sift(boxes *t);

/* box_bound.c: solves the integer branches over the current box. True when a group's floor rose. */
bool box_bound_raise(boxes *t);
/* Whether the branch's point over the current box also fits the candidate. */
bool box_answer_fits(const boxes *t, int branch_number);
/* Makes group_value the floors of the current box and its descendants. True when one rose. */
bool box_bound_keep(boxes *t);

/* audit.c: whether the current box holds the known point; and the check that an open one still does. */
bool node_holds_known(const boxes *t);
void node_audit(const boxes *t);

/* tilt.c: a bound on the current box, once the candidate is priced. */
double tilted_bound(boxes *t);

/* hull.c: at the root, with the master on the box of everything. Looks this far from the incumbent. */
void hulls_add(boxes *t, int farthest);

/* branching.c */
void branching_find_pinned(boxes *t);
/* The integer column to branch on among those farther than `tolerance` from an integer, or NONE. */
int branching_fractional_column(const boxes *t, double tolerance);
box_outcome branch_on_fraction(boxes *t, int column);
void branching_learn(boxes *t, const box *child, double gain);
/* Opens boxes that cover the current one, apart from where these dimensions have the candidate's
 * values. Returns that remainder, not yet open, or NONE when they were all fixed before. */
int branch_around_candidate(boxes *t, const int *dimensions, int count);
/* Opens the two parts of the current box; they meet at, or leave out, the ends given. */
box_outcome branch_in_two(boxes *t, int dimension, double below_ends, double above_starts, bool prefer_above);

/* splitting.c: splits a continuous link where box answers stop fitting. False when no such split would help.
 */
bool split_where_answers_fail(boxes *t);

#endif
