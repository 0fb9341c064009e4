/* The evaluator on the threads of one process. */
#include "core/proximity/evaluator.h"

#include "core/proximity/engines/engine.h"

/* Groups' slopes lie this far apart, so that they share no cache line. */
enum { SLOPE_PADDING = 3, WORK_PER_CHILD = 80 };

static int report_count(const evaluation *e) {
    return e->order.scope == MEAN_OF_ALL ? 1 : family_of(e->asker, e->block)->groups;
}

static bool is_in_scope(const child_group *group, scope scope) {
    if (scope == INTEGER_GROUPS || scope == CONTINUOUS_GROUPS)
        return group->has_integer == (scope == INTEGER_GROUPS);
    return scope != MEAN_OF_EACH_GROUP || group->mean;
}

int evaluation_turns(const evaluation *e) {
    return e->order.group_count > 0 ? e->order.group_count : report_count(e);
}

int group_at_turn(const evaluation *e, int turn) {
    int g =
        e->order.group_order ? e->order.group_order[turn] : (turn + e->order.first_group) % report_count(e);
    return is_in_scope(&family_of(e->asker, e->block)->group[g], e->order.scope) ? g : NONE;
}

static bool submit_to_threads(evaluation *e) {
    size_t groups = (size_t)report_count(e);
    size_t width =
        e->order.point ? (size_t)e->block->own.columns + (size_t)e->block->states + SLOPE_PADDING : 0;
    safe_sum *slopes = SCRATCH(&e->asker->stack, safe_sum, groups * width);
    e->report = SCRATCH(&e->asker->stack, group_report, groups);
    if (stack_failed(e->asker))
        return false;
    memset(slopes, 0, groups * width * sizeof *slopes);
    for (size_t g = 0; g < groups; g++)
        e->report[g] = (group_report){.cut = {.slope = slopes + g * width, .point = e->order.point}};
    return true;
}

/* A blank value gives no bound, and as a target it asks for an optimum. */
static void blank_values(const worker *me, const evaluation *e, int g) {
    const family *f = family_of(me, e->block);
    for (const int *k = f->member + f->group[g].first; k < f->member + f->group[g].end; k++)
        e->notes.value[*k] = (range){record_of(me, e->block->child[*k].block)->floor, -INFINITY};
    e->notes.is_noted[g] = true;
}

static void run_group(void *context, int turn, int thread) {
    evaluation *e = context;
    worker *me = &e->asker->shared->worker[thread];
    const family *f = family_of(me, e->block);
    int g = group_at_turn(e, turn);
    if (g == NONE || atomic_load(&e->cancelled))
        return;
    if (e->notes.is_noted && !e->notes.is_noted[g])
        blank_values(me, e, g);
    scratch_mark mark = me->stack.top;
    double *state = SCRATCH(&me->stack, double, 3 * f->widest_state);
    if (stack_failed(me))
        return;
    int first = f->group[g].first, end = e->order.scope >= MEAN_OF_EACH_GROUP ? first + 1 : f->group[g].end;
    visit v = {e,
               &e->order,
               me,
               g,
               first,
               end,
               e->report[g],
               .state = state,
               .lower = state + f->widest_state,
               .upper = state + 2 * f->widest_state};
    v.report.visited = true;
    e->order.task(&v);
    e->report[g] = v.report;
    scratch_return(&me->stack, mark);
}

static void collect_from_threads(evaluation *e) {
    worker *me = e->asker;
    bool is_worth_threads =
        e->order.is_long || (double)e->block->total_nonzeros >= me->parameters->threads_from ||
        (e->order.scope == INTEGER_GROUPS && !engine_is_cheap(me, e->block->child[0].block));
    pool_for(is_worth_threads ? me->shared->pool : NULL, me->thread, evaluation_turns(e), run_group, e);
}

static void cancel_on_threads(evaluation *e) {
    atomic_store(&e->cancelled, true);
}

const evaluator thread_evaluator = {submit_to_threads, collect_from_threads, cancel_on_threads, NULL, NULL};

bool evaluate(evaluation *e) {
    const evaluator *place = e->asker->shared->evaluator;
    if (place->submit(e))
        place->collect(e);
    return !halted(e->asker->halt);
}

void evaluation_raise(evaluation *e, double amount) {
    if (amount > 0 && atomic_add_double(&e->risen, amount) > e->order.enough)
        e->asker->shared->evaluator->cancel(e);
}

void points_keep(worker *me, const block *b) {
    if (b == me->shared->tree->root && me->shared->evaluator->keep_points)
        me->shared->evaluator->keep_points(me);
}

void points_fetch(worker *me, const block *b, double *y) {
    if (b == me->shared->tree->root && me->shared->evaluator->fetch_points)
        me->shared->evaluator->fetch_points(me, y);
}

bool visit_next(visit *v) {
    const block *b = v->evaluation->block;
    const family *f = family_of(v->worker, b);
    v->report.complete = v->at == v->end;
    if (v->report.complete || worker_spend(v->worker, WORK_PER_CHILD))
        return false;
    v->k = f->member[v->at++];
    v->child = &b->child[v->k];
    if (v->order->scope >= MEAN_OF_EACH_GROUP)
        v->child = v->order->scope == MEAN_OF_ALL ? f->mean : f->group[v->group].mean;
    v->y = v->order->y ? v->order->y + f->offset[v->k] : NULL;
    if (v->order->links)
        child_state(v->child, v->order->links, v->state);
    if (v->order->window.lower) {
        child_state(v->child, v->order->window.lower, v->lower);
        child_state(v->child, v->order->window.upper, v->upper);
    }
    return true;
}

static void add_rate(safe_sum *slope, double rate, double error, double factor) {
    safe_add(slope, rate * factor);
    slope->error += fabs(factor) * error;
}

void visit_add_cut(visit *v, double weight, double value, const safe_sum *slope) {
    const block *b = v->evaluation->block;
    const safe_sum *link_offset = v->order->link_offset;
    plane *cut = &v->report.cut;
    safe_add_product(&cut->value, weight, value);
    for (int k = 0; k < v->child->block->states; k++) {
        int l = v->child->link[k];
        if (slope[k].high == 0 && slope[k].low == 0)
            continue;
        double rate = weight * safe_value(slope[k]);
        double error = weight * safe_error(slope[k]) + DBL_EPSILON * fabs(rate);
        if (link_offset[l].high != 0 || link_offset[l].low != 0)
            safe_add_scaled(&cut->value, rate, link_offset[l]);
        for (int e = b->link_start[l]; e < b->link_start[l + 1]; e++)
            add_rate(&cut->slope[b->link_index[e]], rate, error, b->link_value[e]);
        tie t = b->link_tie[l];
        if (t.coordinate >= 0)
            add_rate(&cut->slope[b->own.columns + t.coordinate], rate, error, t.factor);
    }
}

bool order_cuts_at(evaluation *e, const double *point, const double *links) {
    const block *b = e->block;
    double *rounded = links ? NULL : SCRATCH(&e->asker->stack, double, b->links);
    safe_sum *offset = SCRATCH(&e->asker->stack, safe_sum, b->links);
    if (stack_failed(e->asker))
        return false;
    for (int l = 0; l < b->links; l++) {
        safe_sum link = link_value(b, l, point, point + b->own.columns);
        double used = links ? links[l] : (rounded[l] = safe_value(link));
        offset[l] = (safe_sum){link.high, 0, link.error};
        safe_add(&offset[l], -used);
        safe_add(&offset[l], link.low);
    }
    e->order.point = point;
    e->order.links = links ? links : rounded;
    e->order.link_offset = offset;
    return true;
}
