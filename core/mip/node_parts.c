/* A node may fall apart, as a scenario model does once its first stage is fixed. The tree would multiply the
 * searches of its parts, so a nested solve, which adds them up, takes the node instead. */
#include "core/base/sets.h"
#include "core/mip/mip_search.h"

enum { LONGEST_PAUSE = 16 };
/* A part with more of the integers is about as hard as the whole. */
#define LARGEST_SHARE 0.7

static void join_open_columns(const formulation *form, int *leader) {
    const sparse *rows = &form->by_row;
    for (int j = 0; j < form->columns; j++)
        leader[j] = j;
    for (int i = 0; i < form->rows; i++)
        for (int e = rows->start[i], last = -1; e < rows->start[i + 1]; e++) {
            int j = rows->index[e];
            if (form->lower[j] < form->upper[j])
                last = last < 0 ? j : sets_join(leader, last, j);
        }
}

/* The open integers of all parts that need branching, but for the largest. */
static int integers_split_off(mip_search *search, int *leader, int *size) {
    const formulation *form = search->form;
    join_open_columns(form, leader);
    memset(size, 0, (size_t)form->columns * sizeof *size);
    for (int k = 0; k < search->integer_count; k++) {
        int j = search->integers[k];
        size[sets_find(leader, j)] += form->lower[j] < form->upper[j];
    }
    int all = 0, largest = 0;
    for (int c = 0; c < search->candidate_count; c++) {
        int *part = &size[sets_find(leader, search->candidates[c].column)];
        all += *part;
        largest = *part > largest ? *part : largest;
        *part = 0;
    }
    count_up(search->task.request.stop.counters, COUNT_WORK, 5 * (int64_t)form->by_row.start[form->rows]);
    return largest <= LARGEST_SHARE * all ? all - largest : 0;
}

static bool falls_apart(mip_search *search) {
    scratch *memory = &search->heuristics.memory;
    scratch_mark mark = memory->top;
    int *leader = SCRATCH(memory, int, search->form->columns),
        *size = SCRATCH(memory, int, search->form->columns);
    bool does = leader && size && integers_split_off(search, leader, size) >= search->parameters->split_from;
    scratch_return(memory, mark);
    return does;
}

verdict mip_search_split(mip_search *search, int64_t node_limit, double *bound) {
    /* A small block ends before a second root for each part would pay. */
    if (search->form->by_row.start[search->form->rows] < search->parameters->mip_first_from)
        return VERDICT_OPEN;
    if (search->parameters->split_from == 0 || !mip_search_may_nest(search) ||
        search->nodes < search->next_split)
        return VERDICT_OPEN;
    if (!falls_apart(search)) {
        search->next_split = search->nodes + 1 + (search->has_split ? 0 : search->nodes % LONGEST_PAUSE);
        return VERDICT_OPEN;
    }
    search->has_split = true;
    count_up(search->task.request.stop.counters, COUNT_SPLIT_NODES, 1);
    /* Hard parts must not hold up the rest of the tree for longer than all has taken so far. */
    double nodes =
        clamped((double)(node_limit - search->nodes), 1, (double)search->nodes + search->integer_count);
    verdict result =
        mip_search_nest(search, search->form->lower, search->form->upper, (int64_t)nodes, false, bound);
    if (result != VERDICT_STOPPED)
        return result;
    search->next_split = 2 * search->nodes;
    return VERDICT_OPEN;
}
