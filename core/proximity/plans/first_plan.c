/* Each way gives the root's columns from one small integer program, and a dive does the rest. */
#include "core/proximity/plans/first_plan.h"

#include "core/proximity/plans/heuristic.h"
#include "core/proximity/plans/locks.h"

enum { NODES_FOR_A_DECISION = 200, MOST_UNIONS = 10, MOST_SAMPLED = 16, DEAR_DIVE_NONZEROS = 300000 };
/* A plan this near the bound needs no rival from here. */
#define DECENT_GAP 0.05
/* Of the work so far: for one integer program, and for all tries once there is a plan. */
#define BUDGET_SHARE 0.5
#define IMPROVING_SHARE 0.15

typedef struct {
    master *master;
    const double *relaxed;
    const uint8_t *locks;
    double *lower, *upper; /* of the root's columns */
    double *y;
    int64_t budget, deadline; /* for one integer program; on the work clock */
} attempt;

static int64_t own_work(const worker *me) {
    return proximity_counted(me->shared, COUNT_WORK);
}

static bool is_late(void *context) {
    const attempt *a = context;
    return worker_poll(a->master->worker) || own_work(a->master->worker) > a->deadline;
}

/* The root's columns come first in the program. */
static bool decide(attempt *a, program p) {
    worker *me = a->master->worker;
    size_t root_size = (size_t)a->master->block->own.columns * sizeof(double);
    double *lower = SCRATCH(&me->stack, double, p.columns), *upper = SCRATCH(&me->stack, double, p.columns);
    double *x = SCRATCH(&me->stack, double, p.columns);
    if (stack_failed(me))
        return false;
    p.lower = memcpy(memcpy(lower, p.lower, (size_t)p.columns * sizeof *lower), a->lower, root_size);
    p.upper = memcpy(memcpy(upper, p.upper, (size_t)p.columns * sizeof *upper), a->upper, root_size);
    a->deadline = own_work(me) + a->budget;
    mip_request request = {.cutoff = INFINITY,
                           .node_limit = NODES_FOR_A_DECISION,
                           .stop = {is_late, a, me->stop.counters},
                           .parameters = me->parameters};
    bool found = mip_solve(me->mip, &p, &request, x).value < INFINITY;
    if (found)
        memcpy(a->y, x, root_size);
    return found && !halted(me->halt);
}

/* Lets the columns that the children lock one way only move from `x` the other way. */
static void hold_unlocked_side(attempt *a, const double *x) {
    const program *own = &a->master->block->own;
    for (int j = 0; j < own->columns; j++) {
        if (a->locks[j] == LOCKED_DOWN)
            a->lower[j] =
                clamped(own->integer[j] ? ceil(x[j] - INTEGER_TOLERANCE) : x[j], a->lower[j], a->upper[j]);
        if (a->locks[j] == LOCKED_UP)
            a->upper[j] =
                clamped(own->integer[j] ? floor(x[j] + INTEGER_TOLERANCE) : x[j], a->lower[j], a->upper[j]);
    }
}

/* A copy of the block in which these children stand for all, each with one path below it. */
static const block *with_children(scratch *stack, const block *b, const child *first, int count, int stride) {
    block *made = SCRATCH(stack, block, 1);
    child *kept = SCRATCH(stack, child, count);
    if (stack->failed)
        return NULL;
    double weight = 0;
    for (int k = 0; k < count; k++)
        weight += first[(ptrdiff_t)k * stride].weight;
    *made = *b;
    made->child = kept;
    made->children = count;
    made->total_columns = b->own.columns;
    made->total_rows = b->own.rows;
    for (int k = 0; k < count; k++) {
        kept[k] = first[(ptrdiff_t)k * stride];
        kept[k].weight *= children_weight(b) / weight;
        const block *below = kept[k].block;
        if (below->children > 0 &&
            !(kept[k].block = with_children(stack, below, below->child + below->children / 2, 1, 1)))
            return NULL;
        made->total_columns += kept[k].block->total_columns;
        made->total_rows += kept[k].block->total_rows;
    }
    return made;
}

/* The optimum for these children. While some other child cannot live with it, it is joined with that one's.
 */
static bool unite_optima(attempt *a, const child *first, int count, int stride) {
    worker *me = a->master->worker;
    const block *root = a->master->block;
    for (int round = 0, failed = NONE; round < MOST_UNIONS; round++) {
        scratch_mark mark = me->stack.top;
        const block *sample = round == 0 ? with_children(&me->stack, root, first, count, stride)
                                         : with_children(&me->stack, root, &root->child[failed], 1, 1);
        const block *flat = sample ? subtree_flatten(me, sample, &me->stack) : NULL;
        bool decided = !stack_failed(me) && flat && decide(a, flat->own);
        scratch_return(&me->stack, mark);
        int before = failed;
        if (decided && dive_below(me, root, NULL, a->y, &failed))
            return true;
        if (!decided || failed == NONE || failed == before)
            return false;
        hold_unlocked_side(a, a->y);
    }
    return false;
}

static bool from_mean(attempt *a) {
    return a->master->family->mean && unite_optima(a, a->master->family->mean, 1, 1);
}

static bool from_scenarios(attempt *a) {
    const block *root = a->master->block;
    double fitting = a->master->worker->parameters->plan_sample * root->copies / (double)root->total_nonzeros;
    int count = (int)clamped(fitting, 1, smaller(MOST_SAMPLED, root->children));
    return fitting > 0 && unite_optima(a, root->child, count, root->children / count);
}

static bool complete(attempt *a, program p) {
    return decide(a, p) && dive_below(a->master->worker, a->master->block, NULL, a->y, &(int){NONE});
}

static bool by_rounding(attempt *a) {
    program p;
    hold_unlocked_side(a, a->relaxed);
    return master_as_program(a->master, &p) && complete(a, p);
}

/* As much room for the children as the root's own rows give. */
static bool by_opening_all(attempt *a) {
    program p = a->master->block->own;
    double *cost = SCRATCH(&a->master->worker->stack, double, p.columns);
    if (stack_failed(a->master->worker))
        return false;
    for (int j = 0; j < p.columns; j++)
        cost[j] = (a->locks[j] == LOCKED_UP && isfinite(p.lower[j])) -
                  (a->locks[j] == LOCKED_DOWN && isfinite(p.upper[j]));
    p.cost = cost;
    return complete(a, p);
}

static bool (*const ways[])(attempt *a) = {by_rounding, from_mean, from_scenarios, by_opening_all};
enum { WAYS = sizeof ways / sizeof *ways };

/* Without a plan, all ways are tried again whenever the work, and so their budget, has doubled. */
bool first_plan_is_due(const worker *me, double incumbent, double bound) {
    const first_plans *so_far = &me->shared->first_plans;
    double work = (double)own_work(me);
    const block *root = me->shared->tree->root;
    double dive_cost =
        family_of(me, root)->has_integer ? (double)root->total_nonzeros / DEAR_DIVE_NONZEROS : 0;
    if (work < me->parameters->first_plan_after * (1 + dive_cost))
        return false;
    if (incumbent == INFINITY)
        return so_far->tried % WAYS > 0 || work > 2 * (double)so_far->ended_at;
    return so_far->tried < WAYS - 1 && incumbent - bound > DECENT_GAP * fabs(incumbent) &&
           (double)so_far->work + me->parameters->first_plan_after / 2 < IMPROVING_SHARE * work;
}

bool first_plan_find(master *m, const double *relaxed, double *y) {
    worker *me = m->worker;
    const program *own = &m->block->own;
    int64_t start = own_work(me);
    scratch_mark mark = me->stack.top;
    attempt a = {m,
                 relaxed,
                 root_locks(me),
                 SCRATCH(&me->stack, double, own->columns),
                 SCRATCH(&me->stack, double, own->columns),
                 y,
                 .budget = (int64_t)larger(BUDGET_SHARE * (double)start, me->parameters->first_slice)};
    if (stack_failed(me))
        return false;
    memcpy(a.lower, own->lower, (size_t)own->columns * sizeof(double));
    memcpy(a.upper, own->upper, (size_t)own->columns * sizeof(double));
    first_plans *so_far = &me->shared->first_plans;
    bool found = ways[so_far->tried++ % WAYS](&a);
    worker_count(me, COUNT_FIRST_PLANS, found);
    scratch_return(&me->stack, mark);
    so_far->ended_at = own_work(me);
    so_far->work += so_far->ended_at - start;
    return found;
}

static bool is_due(const search *t) {
    return (t->is_wide || t->incumbent.value == INFINITY) &&
           (double)(search_work(t) - t->plans.started_at) >= t->worker->parameters->first_plan_after &&
           first_plan_is_due(t->worker, t->incumbent.value, search_bound(t));
}

static bool find(search *t, double *y) {
    return first_plan_find(t->master, t->root->relaxed, y);
}

const heuristic first_plan_heuristic = {is_due, find, .repeats = true};
