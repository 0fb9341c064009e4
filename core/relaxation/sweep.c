#include "core/relaxation/sweep.h"

#include "core/base/tolerance.h"

enum { BRANCHES_BETWEEN_POLLS = 256 };

typedef struct {
    bool visited;
    range cost;
    double infeasibility; /* of the worst branch, or 0 */
    plane cut;            /* on the cost, or on the worst branch's infeasibility */
} group_result;

typedef struct {
    master *master;
    const sweep_request *request;
    const safe_sum *links;
    const double *known; /* each group's bound before the sweep */
    group_result *result;
    _Atomic double gain;
} sweep_work;

static void add_rate(safe_sum *slope, double rate, double error, double factor) {
    safe_add(slope, rate * factor);
    slope->error += fabs(factor) * error;
}

/* Adds a child's cut, by the chain rule, to one over the block's variables. */
static void add_cut(const sweep_work *work, const child *br, double value, const safe_sum *child_slope,
                    double weight, plane *cut) {
    const block *b = work->master->block;
    safe_add_product(&cut->value, weight, value);
    for (int k = 0; k < br->block->states; k++) {
        int l = br->link[k];
        if (child_slope[k].high == 0 && child_slope[k].low == 0)
            continue;
        double rate = weight * safe_value(child_slope[k]);
        double error = weight * safe_error(child_slope[k]) + DBL_EPSILON * fabs(rate);
        cut->value.error += fabs(rate) * safe_error(work->links[l]);
        for (int e = b->link_start[l]; e < b->link_start[l + 1]; e++)
            add_rate(&cut->slope[b->link_index[e]], rate, error, b->link_value[e]);
        tie t = b->link_tie[l];
        if (t.coordinate >= 0)
            add_rate(&cut->slope[b->own.columns + t.coordinate], rate, error, t.factor);
    }
}

static double steepest(const safe_sum *slope, int count) {
    double largest = 0;
    for (int k = 0; k < count; k++)
        largest = larger(largest, fabs(safe_value(slope[k])));
    return largest;
}

static void take_estimate(const sweep_work *work, const child *br, estimate e, const safe_sum *child_slope,
                          group_result *result) {
    if (e.verdict == VERDICT_OPTIMAL) {
        result->cost.upper += br->weight * e.value.upper;
        if (result->infeasibility == 0)
            add_cut(work, br, e.value.lower, child_slope, br->weight, &result->cut);
        return;
    }
    double rate = steepest(child_slope, br->block->states);
    double scale = 1 / power_of_two_below(rate > 0 ? rate : e.value.lower);
    if (scale * e.value.lower <= result->infeasibility)
        return;
    result->infeasibility = scale * e.value.lower;
    result->cut.value = (safe_sum){0};
    result->cut.leeway = scale * e.leeway;
    memset(result->cut.slope, 0, (size_t)work->master->variables * sizeof(safe_sum));
    add_cut(work, br, e.value.lower, child_slope, scale, &result->cut);
}

/* Visits `mean`, or without one the members from `first` up to `end`. */
static group_result visit_branches(const sweep_work *work, int thread, const child *mean, int first, int end,
                                   safe_sum *result_slope) {
    const master *m = work->master;
    const sweep_request *request = work->request;
    relaxation *r = m->relaxation;
    scratch *stack = &r->place[thread].stack;
    scratch_mark mark = stack->top;
    double *state = SCRATCH(stack, double, m->cuts->widest_state);
    safe_sum *child_slope = SCRATCH(stack, safe_sum, m->cuts->widest_state);
    safe_sum *slope = SCRATCH(stack, safe_sum, m->variables); /* the result's may share a cache line */
    if (stack->failed) {
        halt_with(r->halt, VERDICT_NO_MEMORY);
        return (group_result){0};
    }
    memset(slope, 0, (size_t)m->variables * sizeof *slope);
    group_result result = {.visited = true, .cut = {.slope = slope, .point = request->point}};
    for (int at = first; at < (mean ? first + 1 : end); at++) {
        int k = m->cuts->member[at];
        const child *br = mean ? mean : &m->block->child[k];
        if (at % BRANCHES_BETWEEN_POLLS == BRANCHES_BETWEEN_POLLS - 1 ? halt_poll(r->halt, thread)
                                                                      : halted(r->halt))
            break;
        for (int c = 0; c < br->block->states; c++)
            state[c] = safe_value(work->links[br->link[c]]);
        estimate e = relaxation_visit(r, thread, br->block, state, child_slope,
                                      request->y ? request->y + m->cuts->offset[k] : NULL);
        if (e.verdict != VERDICT_OPTIMAL && e.verdict != VERDICT_INFEASIBLE)
            break;
        if (request->branch_value)
            request->branch_value[k] = e.value;
        take_estimate(work, br, e, child_slope, &result);
    }
    if (mean) /* its weight is a rounded sum */
        result.cut.value.error += DBL_EPSILON * fabs(result.cut.value.high);
    result.cost.lower = plane_settle(&result.cut, m->block);
    result.cut.slope = memcpy(result_slope, slope, (size_t)m->variables * sizeof *slope);
    scratch_return(stack, mark);
    return result;
}

static void sweep_group(void *context, int item, int thread) {
    sweep_work *work = context;
    const master *m = work->master;
    const sweep_request *request = work->request;
    int g = (item + m->next_group) % m->cuts->groups;
    const branch_group *group = &m->cuts->group[g];
    if ((request->only_continuous && group->has_integer) || (request->means && !group->mean) ||
        atomic_load(&work->gain) > request->enough)
        return;
    group_result *result = &work->result[g];
    *result = visit_branches(work, thread, request->means ? group->mean : NULL, group->first, group->end,
                             result->cut.slope);
    double gain = result->infeasibility > 0 ? INFINITY : larger(0, result->cost.lower - work->known[g]);
    if (request->enough < INFINITY || request->means)
        atomic_add_double(&work->gain, gain);
}

/* In the order of the groups, so that the pool does not depend on which thread came first. */
static sweep_result keep_cuts(const sweep_work *work) {
    master *m = work->master;
    sweep_result total = {.complete = true};
    int visited = 0;
    for (int g = 0; g < m->cuts->groups; g++) {
        const group_result *result = &work->result[g];
        const branch_group *group = &m->cuts->group[g];
        if (!result->visited) {
            total.complete &= work->request->only_continuous && group->has_integer;
            continue;
        }
        visited++;
        bool feasible = result->infeasibility == 0;
        double gain = result->cost.lower - work->known[g];
        bool lifts = gain > 1e-12 * (fabs(result->cost.lower) + group->unit);
        if (!feasible)
            master_keep_cut(m, FEASIBILITY_CUT, &result->cut, COUNT_FEASIBILITY_CUTS);
        else if (lifts)
            master_keep_cut(m, g, &result->cut, work->request->means ? COUNT_MEAN_CUTS : COUNT_BENDERS_CUTS);
        total.infeasible |= !feasible;
        total.upper += result->cost.upper;
        total.gain += feasible && lifts ? gain : 0;
        if (!group->has_integer) {
            total.continuous_gain += feasible && lifts ? gain : 0;
            total.continuous.lower = sum_below(total.continuous.lower, result->cost.lower);
            total.continuous.upper += result->cost.upper;
        }
    }
    m->next_group = (m->next_group + (total.complete ? 0 : visited)) % m->cuts->groups;
    total.complete &= !total.infeasible;
    return total;
}

bool sweep_is_worth_threads(const relaxation *r, const block *b) {
    return (double)b->total_nonzeros >= r->parameters->threads_from;
}

/* NULL without memory. */
static const safe_sum *links_at(const block *b, const double *point, scratch *stack) {
    safe_sum *links = SCRATCH(stack, safe_sum, b->links);
    for (int l = 0; links && l < b->links; l++)
        links[l] = link_value(b, l, point, point + b->own.columns);
    return links;
}

sweep_result sweep(master *m, const sweep_request *request) {
    relaxation *r = m->relaxation;
    const block *b = m->block;
    scratch *stack = &r->place[m->thread].stack;
    scratch_mark mark = stack->top;
    int groups = m->cuts->groups;
    const safe_sum *links = links_at(b, request->point, stack);
    double *known = SCRATCH(stack, double, groups);
    safe_sum *slopes = SCRATCH(stack, safe_sum, (size_t)groups * (size_t)m->variables);
    group_result *results = SCRATCH(stack, group_result, groups);
    sweep_result total = {0};
    if (stack->failed) {
        halt_with(r->halt, VERDICT_NO_MEMORY);
        return total;
    }

    range total_known = cut_pool_bounds(m->cuts, request->point, known);
    /* What a cut on the total already gives is no gain. */
    double head_start = isfinite(total_known.lower) ? total_known.upper - total_known.lower : 0;
    for (int g = 0; g < groups; g++)
        results[g] = (group_result){.cut.slope = slopes + (size_t)g * (size_t)m->variables};
    sweep_work work = {m, request, links, known, results, -head_start};
    bool large = sweep_is_worth_threads(r, b);
    pool_for(large ? r->pool : NULL, m->thread, groups, sweep_group, &work);
    if (!(large ? halt_poll(r->halt, m->thread) : halted(r->halt)) &&
        (!request->means || work.gain > request->wanted))
        total = keep_cuts(&work);
    scratch_return(stack, mark);
    return total;
}

bool sweep_overall_mean(master *m, const double *point, double wanted) {
    relaxation *r = m->relaxation;
    scratch *stack = &r->place[m->thread].stack;
    scratch_mark mark = stack->top;
    const safe_sum *links = links_at(m->block, point, stack);
    double *known = SCRATCH(stack, double, m->cuts->groups);
    safe_sum *slope = SCRATCH(stack, safe_sum, m->variables);
    if (stack->failed)
        return halt_with(r->halt, VERDICT_NO_MEMORY) == VERDICT_OPTIMAL;

    double total = cut_pool_bounds(m->cuts, point, known).upper;
    sweep_work work = {.master = m, .request = &(sweep_request){.point = point}, .links = links};
    group_result result = visit_branches(&work, m->thread, m->cuts->mean, 0, m->block->children, slope);
    bool infeasible = result.infeasibility > TOLERANCE_CHECK_ABSOLUTE;
    bool lifts =
        !halted(r->halt) && (infeasible || (result.infeasibility == 0 && result.cost.lower - total > wanted));
    if (lifts)
        master_keep_cut(m, infeasible ? FEASIBILITY_CUT : TOTAL_CUT, &result.cut, COUNT_MEAN_CUTS);
    scratch_return(stack, mark);
    return lifts;
}
