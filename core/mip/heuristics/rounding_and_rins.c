/* Ways to a good point sooner than the tree would reach it. */
#include "core/mip/explorer.h"

#define LEAST_FIXED_SHARE 0.3
enum { NEIGHBOURHOOD_NODES = 100 };

static bool is_free_to_move(const draft *draft, int column, double direction) {
    const sparse *columns = &draft->by_column;
    for (int e = columns->start[column]; e < columns->start[column + 1]; e++)
        if (isfinite(
                (direction * columns->value[e] > 0 ? draft->row_upper : draft->row_lower)[columns->index[e]]))
            return false;
    return true;
}

/* Rounds each fractional column in a direction that no row minds, if all have one. */
void explorer_round(explorer *explorer) {
    const draft *draft = explorer->draft;
    double cost = lp_objective(explorer->lp);
    for (int c = 0; c < explorer->candidate_count; c++) {
        int j = explorer->candidates[c].column;
        bool up = !is_free_to_move(draft, j, -1);
        if (up && !is_free_to_move(draft, j, 1))
            return;
        explorer->candidates[c].score = round_down(explorer->x[j]) + up;
        cost += draft->cost[j] * (explorer->candidates[c].score - explorer->x[j]);
    }
    if (explorer->candidate_count && cost >= explorer->threshold)
        return;
    memcpy(explorer->trial, explorer->x, (size_t)draft->columns * sizeof(double));
    for (int c = 0; c < explorer->candidate_count; c++)
        explorer->trial[explorer->candidates[c].column] = explorer->candidates[c].score;
    explorer_offer(explorer);
}

/* With no point yet, the neighbourhood is that of the relaxation's roundings. Returns the share fixed. */
static double outline_neighbourhood(const explorer *explorer, double *lower, double *upper) {
    const draft *draft = explorer->draft;
    int open = 0, fixed = 0;
    for (int j = 0; j < draft->columns; j++) {
        double x = explorer->x[j];
        lower[j] = explorer->root_lower[j];
        upper[j] = explorer->root_upper[j];
        if (!draft->integer[j] || lower[j] == upper[j])
            continue;
        double other = isfinite(explorer->best) ? explorer->best_point[j] : x;
        double from = clamped(round_down(smaller(x, other) + LOOKS_WHOLE), lower[j], upper[j]);
        upper[j] = clamped(-round_down(LOOKS_WHOLE - larger(x, other)), from, upper[j]);
        lower[j] = from;
        open++;
        fixed += lower[j] == upper[j];
    }
    return open ? (double)fixed / open : 0;
}

void explorer_search_neighbourhood(explorer *explorer) {
    if (!explorer->is_thorough || explorer->task.is_neighbourhood ||
        explorer->nodes < explorer->next_neighbourhood)
        return;
    explorer->next_neighbourhood = explorer->nodes + 10;
    if (outline_neighbourhood(explorer, explorer->near_lower, explorer->near_upper) < LEAST_FIXED_SHARE ||
        (!explorer->nested && !(explorer->nested = mip_new())))
        return;
    program program = draft_program(explorer->draft);
    program.lower = explorer->near_lower;
    program.upper = explorer->near_upper;
    mip_task task = {.request = {.cutoff = explorer->target,
                                 .node_limit = NEIGHBOURHOOD_NODES,
                                 .stop = explorer->task.request.stop,
                                 .tolerance = explorer->task.request.tolerance,
                                 .parameters = explorer->task.request.parameters},
                     .depth = explorer->task.depth + 1,
                     .is_neighbourhood = true};
    mip_answer answer = mip_run(explorer->nested, &program, &task, explorer->trial);
    if (isfinite(answer.value) && explorer_offer(explorer))
        return;
    explorer->neighbourhood_nodes += answer.nodes + 5;
    explorer->next_neighbourhood += 2 * answer.nodes + explorer->neighbourhood_nodes / 2;
}
