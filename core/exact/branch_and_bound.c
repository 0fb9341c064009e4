#include "core/exact/branch_and_bound.h"

#include "core/base/heap.h"
#include "core/base/pseudocost.h"
#include "core/base/tolerance.h"

/* Floating point shows a column to be fractional only beyond this. */
#define CLEAR_FRACTION 1e-6

typedef struct {
    long double bound;
    double limit, distance; /* the column's new bound, and how far that is from the parent's value */
    int parent, column;     /* -1 at the root */
    bool up;
} node;

struct exact_search {
    proven_lp *lp;
    flat_incumbent *incumbent;
    exact_search_rule rule;
    double *root_lower, *root_upper;
    pseudocost *pseudocosts;
    LIST(node) nodes;
    heap open;
    int next, dive_left;       /* the child to dive into, or -1 */
    long double dropped, lost; /* the least bounds of nodes past the target, and of undecided ones */
};

/* Ties go to the older node. */
static bool push(exact_search *b, int id) {
    return heap_push(&b->open, (heap_entry){double_below(b->nodes.at[id].bound), id, id});
}

exact_search *exact_search_new(proven_lp *lp, flat_incumbent *incumbent, exact_search_rule rule) {
    exact_search *b = malloc(sizeof *b);
    if (!b)
        return NULL;
    size_t n = (size_t)lp->program.columns;
    *b = (exact_search){.lp = lp,
                        .incumbent = incumbent,
                        .rule = rule,
                        .root_lower = calloc(n + 1, sizeof(double)),
                        .root_upper = calloc(n + 1, sizeof(double)),
                        .pseudocosts = calloc(n + 1, sizeof(pseudocost)),
                        .next = -1,
                        .dropped = INFINITY,
                        .lost = INFINITY};
    node root = {.bound = -INFINITY, .parent = -1, .column = -1};
    if (!b->root_lower || !b->root_upper || !b->pseudocosts || !LIST_PUSH(b->nodes, root) || !push(b, 0)) {
        exact_search_free(b);
        return NULL;
    }
    memcpy(b->root_lower, lp->lower, n * sizeof(double));
    memcpy(b->root_upper, lp->upper, n * sizeof(double));
    incumbent_set_gaps(incumbent, lp);
    return b;
}

void exact_search_free(exact_search *b) {
    if (!b)
        return;
    void *arrays[] = {b->root_lower, b->root_upper, b->pseudocosts, b->nodes.at, b->open.at, b};
    FREE_ALL(arrays);
}

static void enter(const exact_search *b, int id) {
    proven_lp *lp = b->lp;
    memcpy(lp->lower, b->root_lower, (size_t)lp->program.columns * sizeof(double));
    memcpy(lp->upper, b->root_upper, (size_t)lp->program.columns * sizeof(double));
    for (const node *n = b->nodes.at + id; n->parent >= 0; n = b->nodes.at + n->parent) {
        if (n->up)
            lp->lower[n->column] = fmax(lp->lower[n->column], n->limit);
        else
            lp->upper[n->column] = fmin(lp->upper[n->column], n->limit);
    }
}

static void learn(exact_search *b, const node *n) {
    if (n->parent >= 0)
        pseudocost_learn(b->pseudocosts, b->lp->program.columns, n->column,
                         n->up ? n->distance : -n->distance, (double)(b->lp->bound - n->bound));
}

static int choose_column(const exact_search *b, double least_fraction) {
    int best = -1;
    double best_score = -1;
    for (int j = b->lp->program.columns - 1; j >= 0 && j >= b->rule.ordered_from; j--) {
        if (fabs(b->lp->fraction[j]) <= least_fraction || !(fabs(b->lp->x[j]) < EXACT_INTEGER_LIMIT))
            continue;
        if (b->rule.ordered_from >= 0)
            return j;
        double above_floor = b->lp->fraction[j] + (b->lp->fraction[j] < 0);
        double score = pseudocost_score(b->pseudocosts, b->lp->program.columns, j, above_floor);
        if (best < 0 || score > best_score) {
            best = j;
            best_score = score;
        }
    }
    return best;
}

static verdict branch(exact_search *b, int id, int column) {
    double whole = b->lp->x[column], fraction = b->lp->fraction[column];
    node near = {b->nodes.at[id].bound, whole, fabs(fraction), id, column, fraction < 0};
    node far = {near.bound, whole + (near.up ? -1 : 1), 1 - near.distance, id, column, !near.up};
    int first = b->nodes.count;
    if (!LIST_PUSH(b->nodes, near) || !LIST_PUSH(b->nodes, far) || !push(b, first + 1))
        return VERDICT_NO_MEMORY;
    if (b->dive_left-- > 0)
        b->next = first;
    return b->next == first || push(b, first) ? VERDICT_DONE : VERDICT_NO_MEMORY;
}

static bool drop_if_past_target(exact_search *b, long double bound) {
    if (!(bound > incumbent_target(b->incumbent)))
        return false;
    b->dropped = fminl(b->dropped, bound);
    return true;
}

/* A node with nothing left to branch on, which its own point did not close. */
static verdict settle(exact_search *b, int id) {
    verdict result = b->rule.complete ? b->rule.complete(b->rule.context) : VERDICT_NUMERICS;
    if (result == VERDICT_OPTIMAL)
        b->dropped = fminl(b->dropped, b->nodes.at[id].bound);
    else
        b->lost = fminl(b->lost, b->nodes.at[id].bound);
    return result == VERDICT_NUMERICS ? VERDICT_DONE : result;
}

/* Closes or splits the node. */
static verdict explore(exact_search *b, int id) {
    proven_lp *lp = b->lp;
    stop_signal stop = b->incumbent->request->stop;
    enter(b, id);
    verdict result = proven_lp_solve(lp, incumbent_target(b->incumbent), stop);
    if (result == VERDICT_OPTIMAL || result == VERDICT_CUTOFF)
        learn(b, &b->nodes.at[id]);
    while (result == VERDICT_OPTIMAL || result == VERDICT_CUTOFF) {
        b->nodes.at[id].bound = fmaxl(b->nodes.at[id].bound, lp->bound);
        if (result == VERDICT_OPTIMAL && !(lp->bound > incumbent_target(b->incumbent)))
            incumbent_offer(b->incumbent, lp->x);
        if (drop_if_past_target(b, b->nodes.at[id].bound))
            return VERDICT_DONE;
        int column = choose_column(b, CLEAR_FRACTION);
        if (column < 0 && lp->exact)
            column = choose_column(b, 0);
        if (column >= 0)
            return branch(b, id, column);
        if (lp->exact)
            return settle(b, id);
        result = proven_lp_make_exact(lp, stop);
    }
    if (result == VERDICT_UNBOUNDED)
        return VERDICT_NUMERICS;
    return result == VERDICT_INFEASIBLE ? VERDICT_DONE : result;
}

static long double least_bound(const exact_search *b) {
    long double least = fminl(fminl(b->dropped, b->lost), heap_least(&b->open));
    return b->next < 0 ? least : fminl(least, b->nodes.at[b->next].bound);
}

verdict exact_search_run(exact_search *b, int64_t nodes) {
    while (b->open.count > 0 || b->next >= 0) {
        if (nodes <= 0)
            return VERDICT_OPEN;
        int id = b->next;
        b->next = -1;
        if (id < 0) {
            id = heap_pop(&b->open);
            b->dive_left = b->lp->program.columns + 10;
        }
        if (drop_if_past_target(b, b->nodes.at[id].bound))
            continue;
        nodes--;
        verdict result = explore(b, id);
        if (result != VERDICT_DONE)
            return result;
        incumbent_bound(b->incumbent, least_bound(b));
    }
    incumbent_bound(b->incumbent, least_bound(b));
    return b->lost == INFINITY || b->lost > incumbent_target(b->incumbent) ? VERDICT_OPTIMAL
                                                                           : VERDICT_NUMERICS;
}
