#include "core/relaxation/sweep.h"

#include "core/base/tolerance.h"

enum { BRANCHES_BETWEEN_POLLS = 256, NONZEROS_WORTH_THREADS = 2000 };

typedef struct {
    bool visited;
    range cost;
    double infeasibility; /* of the worst branch, or 0 */
    double *slope;        /* of the cost, or of the worst branch's infeasibility */
} group_result;

typedef struct {
    master *master;
    const sweep_request *request;
    const double *links;
    const double *known; /* each group's bound before the sweep */
    group_result *result;
    _Atomic double gain;
} sweep_work;

/* Adds a child's slope, by the chain rule, to a slope over the block's variables. `size` gathers the
 * magnitudes, which tell a true slope from what cancellation leaves behind. */
static void add_slope(const block *b, const branch *br, const double *child_slope, double weight,
                      double *slope, double *size) {
    for (int k = 0; k < br->child->states; k++) {
        int l = br->link[k];
        double rate = weight * child_slope[k];
        if (rate == 0)
            continue;
        for (int e = b->link_start[l]; e < b->link_start[l + 1]; e++) {
            slope[b->link_index[e]] += rate * b->link_value[e];
            size[b->link_index[e]] += fabs(rate * b->link_value[e]);
        }
        tie t = b->link_tie[l];
        if (t.coordinate >= 0) {
            slope[b->own.columns + t.coordinate] += rate * t.factor;
            size[b->own.columns + t.coordinate] += fabs(rate * t.factor);
        }
    }
}

static double largest_magnitude(const double *values, int count) {
    double largest = 0;
    for (int k = 0; k < count; k++)
        largest = larger(largest, fabs(values[k]));
    return largest;
}

static void take_estimate(const master *m, const branch *br, estimate e, const double *child_slope,
                          group_result *result, double *slope, double *size) {
    if (e.verdict == VERDICT_OPTIMAL) {
        result->cost.lower += br->weight * e.value.lower;
        result->cost.upper += br->weight * e.value.upper;
        if (result->infeasibility == 0)
            add_slope(m->block, br, child_slope, br->weight, slope, size);
        return;
    }
    double steepest = largest_magnitude(child_slope, br->child->states);
    double scale = 1 / (steepest > 0 ? steepest : e.value.lower);
    if (scale * e.value.lower <= result->infeasibility)
        return;
    result->infeasibility = scale * e.value.lower;
    for (int v = 0; v < m->variables; v++)
        slope[v] = size[v] = 0;
    add_slope(m->block, br, child_slope, scale, slope, size);
}

/* Visits `mean`, or without one the members from `first` up to `end`. */
static group_result visit_branches(const sweep_work *work, int thread, const branch *mean, int first, int end,
                                   double *result_slope) {
    const master *m = work->master;
    const sweep_request *request = work->request;
    relaxation *r = m->relaxation;
    scratch *stack = &r->place[thread].stack;
    scratch_mark mark = stack->top;
    double *state = SCRATCH(stack, double, 2 * (m->cuts->widest_state + m->variables));
    if (!state) {
        halt_with(r->halt, VERDICT_NO_MEMORY);
        return (group_result){0};
    }
    double *child_slope = state + m->cuts->widest_state, *slope = child_slope + m->cuts->widest_state;
    double *size = slope + m->variables, magnitude = 0;
    memset(slope, 0, 2 * (size_t)m->variables * sizeof(double));
    group_result result = {.visited = true, .slope = result_slope};
    for (int at = first; at < (mean ? first + 1 : end); at++) {
        int k = m->cuts->member[at];
        const branch *br = mean ? mean : &m->block->branch[k];
        if (at % BRANCHES_BETWEEN_POLLS == BRANCHES_BETWEEN_POLLS - 1 ? halt_poll(r->halt) : halted(r->halt))
            break;
        branch_state(br, work->links, state);
        estimate e = relaxation_visit(r, thread, br->child, state, child_slope,
                                      request->y ? request->y + m->cuts->offset[k] : NULL);
        if (e.verdict != VERDICT_OPTIMAL && e.verdict != VERDICT_INFEASIBLE)
            break;
        if (request->branch_value)
            request->branch_value[k] = e.value;
        take_estimate(m, br, e, child_slope, &result, slope, size);
        magnitude += fabs(br->weight * e.value.lower);
    }
    for (int v = 0; v < m->variables; v++)
        result.slope[v] = fabs(slope[v]) > 10 * ROUNDING * size[v] ? slope[v] : 0;
    result.cost.lower -= ROUNDING * sqrt(end - first) * magnitude;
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
                             result->slope);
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
        if ((lifts || !feasible) &&
            !cut_pool_add(m->cuts, feasible ? g : FEASIBILITY_CUT, m->variables, result->slope,
                          work->request->point, feasible ? result->cost.lower : result->infeasibility))
            halt_with(m->relaxation->halt, VERDICT_NO_MEMORY);
        total.infeasible |= !feasible;
        total.upper += result->cost.upper;
        total.gain += feasible && lifts ? gain : 0;
        if (!group->has_integer) {
            total.continuous_gain += feasible && lifts ? gain : 0;
            total.continuous.lower += result->cost.lower;
            total.continuous.upper += result->cost.upper;
        }
    }
    m->next_group = (m->next_group + (total.complete ? 0 : visited)) % m->cuts->groups;
    total.complete &= !total.infeasible;
    return total;
}

bool sweep_is_worth_threads(const block *b) {
    return b->total_nonzeros >= NONZEROS_WORTH_THREADS;
}

sweep_result sweep(master *m, const sweep_request *request) {
    relaxation *r = m->relaxation;
    const block *b = m->block;
    scratch *stack = &r->place[m->thread].stack;
    scratch_mark mark = stack->top;
    int groups = m->cuts->groups;
    double *links = SCRATCH(stack, double, b->links), *known = SCRATCH(stack, double, groups);
    double *slopes = SCRATCH(stack, double, (size_t)groups *(size_t)m->variables);
    group_result *results = SCRATCH(stack, group_result, groups);
    sweep_result total = {0};
    if (stack->failed) {
        halt_with(r->halt, VERDICT_NO_MEMORY);
        return total;
    }
    link_values(b, request->point, request->point + b->own.columns, links);
    range total_known = cut_pool_bounds(m->cuts, request->point, known);
    /* What a cut on the total already gives is no gain. */
    double head_start = isfinite(total_known.lower) ? total_known.upper - total_known.lower : 0;
    for (int g = 0; g < groups; g++)
        results[g] = (group_result){.slope = slopes + (size_t)g * (size_t)m->variables};
    sweep_work work = {m, request, links, known, results, -head_start};
    bool large = sweep_is_worth_threads(b);
    pool_for(large ? r->pool : NULL, m->thread, groups, sweep_group, &work);
    if (!(large ? halt_poll(r->halt) : halted(r->halt)) && (!request->means || work.gain > request->wanted))
        total = keep_cuts(&work);
    scratch_return(stack, mark);
    return total;
}

bool sweep_overall_mean(master *m, const double *point, double wanted) {
    relaxation *r = m->relaxation;
    scratch *stack = &r->place[m->thread].stack;
    scratch_mark mark = stack->top;
    double *links = SCRATCH(stack, double, m->block->links), *known = SCRATCH(stack, double, m->cuts->groups);
    double *slope = SCRATCH(stack, double, m->variables);
    if (stack->failed)
        return halt_with(r->halt, VERDICT_NO_MEMORY) == VERDICT_OPTIMAL;
    link_values(m->block, point, point + m->block->own.columns, links);
    double total = cut_pool_bounds(m->cuts, point, known).upper;
    sweep_work work = {.master = m, .request = &(sweep_request){.point = point}, .links = links};
    group_result result = visit_branches(&work, m->thread, m->cuts->mean, 0, m->block->branches, slope);
    bool infeasible = result.infeasibility > TOLERANCE_CHECK_ABSOLUTE;
    bool lifts =
        !halted(r->halt) && (infeasible || (result.infeasibility == 0 && result.cost.lower - total > wanted));
    if (lifts && !cut_pool_add(m->cuts, infeasible ? FEASIBILITY_CUT : TOTAL_CUT, m->variables, slope, point,
                               infeasible ? result.infeasibility : result.cost.lower))
        halt_with(r->halt, VERDICT_NO_MEMORY);
    scratch_return(stack, mark);
    return lifts;
}
