/* Which columns a result shows as the first stage. */
#include "core/base/array.h"
#include "core/solve/attempt.h"

/* Marks the path from the forest's only root down to its first fork. */
static bool mark_trunk(const int *parent, int columns, bool *marked) {
    enum { NO_CHILD = -1, MANY_CHILDREN = -2 };
    int *only_child =
        array_new((size_t)columns + 1, sizeof *only_child); /* by the parent's number plus one */
    if (!only_child)
        return false;
    for (int k = 0; k <= columns; k++)
        only_child[k] = NO_CHILD;
    for (int j = 0; j < columns; j++)
        only_child[parent[j] + 1] = only_child[parent[j] + 1] == NO_CHILD ? j : MANY_CHILDREN;
    for (int j = only_child[0]; j >= 0; j = only_child[j + 1])
        marked[j] = true;
    free(only_child);
    return true;
}

static bool list_marked(const bool *marked, int columns, index_list *list) {
    int count = 0;
    for (int j = 0; j < columns; j++)
        count += marked[j];
    free(list->item);
    *list = (index_list){0, array_new((size_t)count, sizeof(int))};
    for (int j = 0; list->item && list->count < count; j++)
        if (marked[j])
            list->item[list->count++] = j;
    return list->item != NULL;
}

static void show_marked(monitor *monitor, const bool *marked, int columns) {
    if (!marked || !list_marked(marked, columns, &monitor->result.first_stage))
        result_warn(&monitor->result, "there was no memory to list the first stage");
}

void first_stage_note_given(monitor *monitor) {
    const proxilp_model *model = &monitor->settings->model;
    if (!model->tree.nodes && !model->given_stage && !model->given_parent)
        return;
    int columns = model->tree.nodes ? model_get_node(model, 0).columns : model->columns;
    bool *marked = array_zeros((size_t)columns, sizeof *marked);
    for (int j = 0; marked && !model->given_parent && j < columns; j++)
        marked[j] = !model->given_stage || model->given_stage[j] == 0;
    bool found = marked && (!model->given_parent || mark_trunk(model->given_parent, columns, marked));
    show_marked(monitor, found ? marked : NULL, columns);
    monitor->first_stage_is_given = true;
    free(marked);
}

void monitor_first_stage(monitor *monitor, const problem *problem, const int *owner) {
    if (monitor->parent || monitor->first_stage_is_given)
        return;
    const solve_settings *settings = monitor->settings;
    int *node = array_new((size_t)settings->model.columns, sizeof *node);
    bool *marked =
        node && problem_spread(problem, owner, node) ? array_new((size_t)settings->model.columns, 1) : NULL;
    if (marked) {
        for (int j = 0; j < settings->model.columns; j++)
            marked[j] = node[j] == 0;
        /* A plan that is being priced has left the tree, but was decided before all else. */
        for (int k = 0; k < settings->fixed_count; k++)
            marked[settings->fixed[k].column] = true;
    }
    show_marked(monitor, marked, settings->model.columns);
    free(node);
    free(marked);
}
