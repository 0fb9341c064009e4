#include "core/model/changes.h"

#include "core/model/data.h"

model_template model_get_template(const proxilp_model *model) {
    const model_data *d = model->data;
    model_template found = {.program = {d->rows, d->columns, d->start, d->index, d->value, d->row_lower,
                                        d->row_upper, d->cost, d->lower, d->upper, d->integer, 0}};
    if (d->scenario)
        found = (model_template){found.program, d->scenario->template_column, d->scenario->template_row,
                                 d->scenario->column_stage, d->scenario->row_stage};
    return found;
}

bool model_list_changes(const proxilp_model *model, int node, change_list *list) {
    const scenario_data *scenario = model->data->scenario;
    int stage = model_get_node(model, node).stage;
    list->count = 0;
    for (int s = scenario->node[node].first_set; s < scenario->node[node + 1].first_set; s++) {
        int set = scenario->node_set[s];
        for (int k = scenario->set_start[set]; k < scenario->set_start[set + 1]; k++) {
            const template_change *c = &scenario->changes[k];
            if (c->stage == stage &&
                !LIST_PUSH(*list, (model_change){c->kind, c->row, c->column, c->slot, c->value}))
                return false;
        }
    }
    return true;
}

proxilp_model *model_new_under_limits(const proxilp_model *model) {
    return proxilp_model_new(&model->data->limits);
}
