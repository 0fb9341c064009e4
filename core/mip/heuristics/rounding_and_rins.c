/* Ways to a good point sooner than the tree would reach it. */
#include "core/mip/mip_search.h"

static bool is_free_to_move(const formulation *form, int column, double direction) {
    const sparse *columns = &form->by_column;
    for (int e = columns->start[column]; e < columns->start[column + 1]; e++)
        if (isfinite(
                (direction * columns->value[e] > 0 ? form->row_upper : form->row_lower)[columns->index[e]]))
            return false;
    return true;
}

/* Rounds each fractional column in a direction that no row minds, if all have one. */
void mip_search_round(mip_search *search) {
    const formulation *form = search->form;
    double cost = lp_objective(search->lp);
    for (int c = 0; c < search->candidate_count; c++) {
        int j = search->candidates[c].column;
        bool up = !is_free_to_move(form, j, -1);
        if (up && !is_free_to_move(form, j, 1))
            return;
        search->candidates[c].score = round_down(search->x[j]) + up;
        cost += form->cost[j] * (search->candidates[c].score - search->x[j]);
    }
    if (search->candidate_count && cost >= search->threshold)
        return;
    memcpy(search->trial, search->x, (size_t)form->columns * sizeof(double));
    for (int c = 0; c < search->candidate_count; c++)
        search->trial[search->candidates[c].column] = search->candidates[c].score;
    mip_search_offer(search);
}

/* With no point yet, the neighbourhood is that of the relaxation's roundings. Returns the share fixed. */
static double outline_neighbourhood(const mip_search *search, double *lower, double *upper) {
    const formulation *form = search->form;
    int open = 0, fixed = 0;
    for (int j = 0; j < form->columns; j++) {
        double x = search->x[j];
        lower[j] = search->root_lower[j];
        upper[j] = search->root_upper[j];
        if (!form->integer[j] || lower[j] == upper[j])
            continue;
        double other = isfinite(search->best) ? search->best_point[j] : x;
        double from = clamped(round_down(smaller(x, other) + LOOKS_WHOLE), lower[j], upper[j]);
        upper[j] = clamped(-round_down(LOOKS_WHOLE - larger(x, other)), from, upper[j]);
        lower[j] = from;
        open++;
        fixed += lower[j] == upper[j];
    }
    return open ? (double)fixed / open : 0;
}

void mip_search_rins(mip_search *search) {
    if (!search->is_thorough || search->task.is_neighbourhood || search->nodes < search->next_neighbourhood)
        return;
    search->next_neighbourhood = search->nodes + 10;
    if (outline_neighbourhood(search, search->near_lower, search->near_upper) <
            search->parameters->rins_fixed_share ||
        (!search->nested && !(search->nested = mip_new())))
        return;
    program program = formulation_program(search->form);
    program.lower = search->near_lower;
    program.upper = search->near_upper;
    mip_task task = {.request = {.cutoff = search->target,
                                 .node_limit = (int64_t)search->parameters->rins_nodes,
                                 .stop = search->task.request.stop,
                                 .tolerance = search->task.request.tolerance,
                                 .parameters = search->parameters},
                     .depth = search->task.depth + 1,
                     .is_neighbourhood = true};
    mip_answer answer = mip_run(search->nested, &program, &task, search->trial);
    if (isfinite(answer.value) && mip_search_offer(search))
        return;
    search->neighbourhood_nodes += answer.nodes + 5;
    search->next_neighbourhood += 2 * answer.nodes + search->neighbourhood_nodes / 2;
}
