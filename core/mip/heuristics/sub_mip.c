/* Short searches of the formulation within narrower bounds. */
#include "core/mip/mip_search.h"

heuristic_limits heuristic_usual_limits(const mip_search *search) {
    return (heuristic_limits){search->heuristics.effort, (int64_t)search->parameters->rins_nodes};
}

mip_answer heuristic_solve(mip_search *search, const program *p, double cutoff, const double *hint,
                           heuristic_limits limits, double *x) {
    heuristic_state *state = &search->heuristics;
    if (!state->nested && !(state->nested = mip_new()))
        return (mip_answer){VERDICT_NO_MEMORY, INFINITY, -INFINITY, 0};
    count_up(search->task.request.stop.counters, COUNT_NEIGHBOURHOODS, 1);
    /* Here points count, and a strong bound does not. */
    parameters light = *search->parameters;
    light.cut_rounds = smaller(light.cut_rounds, light.neighbourhood_rounds);
    light.probing_work = light.node_cut_share = 0;
    mip_task task = {.request = {.cutoff = cutoff,
                                 .node_limit = limits.nodes,
                                 .hint = hint,
                                 .stop = search->task.request.stop,
                                 .tolerance = search->task.request.tolerance,
                                 .parameters = &light},
                     .work_limit = 1 + limits.work,
                     .depth = search->task.depth + 1,
                     .is_neighbourhood = true};
    return mip_run(state->nested, p, &task, x);
}

verdict heuristic_solve_within(mip_search *search, const double *lower, const double *upper,
                               heuristic_limits limits) {
    heuristic_state *state = &search->heuristics;
    program p = formulation_program(search->form);
    p.lower = lower;
    p.upper = upper;
    double *x = SCRATCH(&state->memory, double, p.columns);
    if (!x)
        return VERDICT_NO_MEMORY;
    mip_answer answer =
        heuristic_solve(search, &p, search->target, state->has_centre ? state->centre : NULL, limits, x);
    if (answer.value < search->target && mip_search_offer_copy(search, x))
        state->is_polished = true;
    return answer.verdict;
}

/* Keeps each integer between its values in two points, if that fixes enough of them. */
static void solve_between(mip_search *search, const double *first, const double *second) {
    const formulation *form = search->form;
    heuristic_state *state = &search->heuristics;
    double *lower = SCRATCH(&state->memory, double, form->columns);
    double *upper = SCRATCH(&state->memory, double, form->columns);
    if (state->memory.failed)
        return;
    int open = 0, fixed = 0;
    for (int j = 0; j < form->columns; j++) {
        lower[j] = search->root_lower[j];
        upper[j] = search->root_upper[j];
        if (!form->integer[j] || lower[j] == upper[j])
            continue;
        lower[j] = clamped(round_down(smaller(first[j], second[j]) + LOOKS_WHOLE), lower[j], upper[j]);
        upper[j] = clamped(round_up(larger(first[j], second[j]) - LOOKS_WHOLE), lower[j], upper[j]);
        open++;
        fixed += lower[j] == upper[j];
    }
    if (fixed >= search->parameters->rins_fixed_share * open)
        heuristic_solve_within(search, lower, upper, heuristic_usual_limits(search));
}

void heuristic_polish(mip_search *search, heuristic_record *record) {
    (void)record;
    if (search->integer_count < search->form->columns)
        solve_between(search, search->heuristics.centre, search->heuristics.centre);
    search->heuristics.is_polished = true;
}

void heuristic_rens(mip_search *search, heuristic_record *record) {
    (void)record;
    solve_between(search, search->x, search->x);
}

void heuristic_rins(mip_search *search, heuristic_record *record) {
    (void)record;
    solve_between(search, search->x, search->heuristics.centre);
}
