/* Which columns and rows each stage of the equivalent tree has, and what they are called. */
#include <math.h>
#include <stdio.h>

#include "core/base/array.h"
#include "core/risk/equivalent.h"

int layout_find(const stage_layout *stage, added_column_kind kind, int chance) {
    for (int k = 0; k < stage->added.count; k++)
        if (stage->added.at[k].kind == kind && stage->added.at[k].chance == chance)
            return stage->given_columns + k;
    return -1;
}

int layout_last_stage(const equivalent *equivalent, int chance, int end) {
    int t = end - 1;
    while (t > 0 && layout_find(&equivalent->stages[t], ADDED_EXCUSE, chance) < 0)
        t--;
    return t;
}

double excusable_share(const equivalent *equivalent, int chance) {
    double level = chance == equivalent->variant ? 0 : equivalent->settings->model.chance_levels[chance];
    return 1 - level + CHANCE_SLACK;
}

typedef struct {
    double side, share;
} demand;

static int by_falling_side(const void *a, const void *b) {
    double first = ((const demand *)a)->side, second = ((const demand *)b)->side;
    return (first < second) - (first > second);
}

static bool have_same_terms(model_row a, model_row b) {
    bool same = a.count == b.count;
    for (int k = 0; k < a.count && same; k++)
        same = a.index[k] == b.index[k] && a.value[k] == b.value[k];
    return same;
}

/* Where the nodes differ in the side alone, only the largest sides can be excused (Luedtke's quantile). */
static double quantile_floor(demand *demands, int count, double excusable) {
    qsort(demands, (size_t)count, sizeof *demands, by_falling_side);
    long double share = 0;
    for (int k = 0; k < count; k++)
        if ((share += demands[k].share) > excusable)
            return demands[k].side;
    return -INFINITY;
}

/* Adds the row if some node has that side. False without memory. */
static bool add_excusable_row(equivalent *equivalent, const model_soft_row *soft, int sign) {
    const proxilp_model *model = &equivalent->settings->model;
    int first = model->tree.stage_node[soft->stage], count = model->tree.stage_node[soft->stage + 1] - first;
    proxilp_row_reader *readers[] = {proxilp_row_reader_new(model), proxilp_row_reader_new(model)};
    demand *demands = array_new((size_t)count, sizeof *demands);
    bool added = readers[0] && readers[1] && demands;
    if (added) {
        model_row sample = model_read_row(readers[0], model_get_node(model, first).first_row + soft->place);
        bool has_side = false, same_terms = true;
        for (int k = 0; k < count; k++) {
            model_row row =
                model_read_row(readers[1], model_get_node(model, first + k).first_row + soft->place);
            demands[k] = (demand){side_of(row, sign), model_node_share(model, first + k)};
            has_side |= isfinite(demands[k].side);
            same_terms = same_terms && have_same_terms(row, sample);
        }
        double floor = same_terms ? quantile_floor(demands, count, excusable_share(equivalent, soft->chance))
                                  : -INFINITY;
        added = !has_side || LIST_PUSH(equivalent->stages[soft->stage].rows,
                                       (stage_row){ROW_EXCUSABLE, soft->place, soft->chance, sign, floor});
    }
    proxilp_row_reader_free(readers[0]);
    proxilp_row_reader_free(readers[1]);
    free(demands);
    return added;
}

static bool add_chance_row(equivalent *equivalent, const model_soft_row *soft) {
    stage_layout *stage = &equivalent->stages[soft->stage];
    if (layout_find(stage, ADDED_EXCUSE, soft->chance) < 0) {
        bool follows = layout_last_stage(equivalent, soft->chance, soft->stage) > 0;
        if (!LIST_PUSH(stage->added, (added_column){ADDED_EXCUSE, soft->chance}) ||
            (follows &&
             !LIST_PUSH(stage->rows, (stage_row){.kind = ROW_STAYS_EXCUSED, .chance = soft->chance})))
            return false;
    }
    return add_excusable_row(equivalent, soft, 1) && add_excusable_row(equivalent, soft, -1);
}

static bool lay_out_stage(equivalent *equivalent, int t) {
    const proxilp_model *model = &equivalent->settings->model;
    stage_layout *stage = &equivalent->stages[t];
    model_node node = model_get_node(model, model->tree.stage_node[t]);
    stage->given_columns = node.columns;
    if (t > 0)
        stage->first_column = stage[-1].first_column + stage[-1].given_columns + stage[-1].added.count;
    bool done = true;
    for (int k = 0; k < node.rows && done; k++)
        if (!model_find_soft_row(model, node.first_row + k))
            done = LIST_PUSH(stage->rows, (stage_row){.kind = ROW_AS_GIVEN, .place = k});
    for (int k = 0; k < model->soft_row_count && done && equivalent->variant != NO_SOFT_ROWS; k++) {
        const model_soft_row *soft = &model->soft_rows[k];
        if (soft->stage == t && soft->chance != IN_THE_MEAN && model->chance_levels[soft->chance] > 0)
            done = add_chance_row(equivalent, soft);
    }
    if (done && uses_cvar(equivalent->settings) && t == 0)
        done = LIST_PUSH(stage->added, (added_column){.kind = ADDED_THRESHOLD});
    if (done && uses_cvar(equivalent->settings) && t == model->tree.stages - 1)
        done = LIST_PUSH(stage->added, (added_column){.kind = ADDED_EXCESS}) &&
               LIST_PUSH(stage->rows, (stage_row){.kind = ROW_TAIL});
    return done;
}

bool layout_stages(equivalent *equivalent) {
    int stages = equivalent->settings->model.tree.stages;
    equivalent->stages = array_zeros((size_t)stages, sizeof *equivalent->stages);
    bool done = equivalent->stages != NULL;
    for (int t = 0; t < stages && done; t++)
        done = lay_out_stage(equivalent, t);
    return done;
}

/* ---- Names ---- */

static const char *column_name(const equivalent *equivalent, int t, int k, char name[PROXILP_NAME_SIZE]) {
    const stage_layout *stage = &equivalent->stages[t];
    if (k < stage->given_columns)
        return model_stage_column_name(&equivalent->settings->model, t, k, name);
    added_column column = stage->added.at[k - stage->given_columns];
    if (column.kind != ADDED_EXCUSE)
        return column.kind == ADDED_THRESHOLD ? "cvar_threshold" : "cvar_excess";
    snprintf(name, PROXILP_NAME_SIZE, "chance%d_excused", column.chance + 1);
    return name;
}

static const char *row_name(const equivalent *equivalent, int t, int k, char name[PROXILP_NAME_SIZE]) {
    stage_row row = equivalent->stages[t].rows.at[k];
    if (row.kind == ROW_AS_GIVEN || row.kind == ROW_EXCUSABLE)
        return model_stage_row_name(&equivalent->settings->model, t, row.place, name);
    if (row.kind == ROW_TAIL)
        return "cvar_tail";
    snprintf(name, PROXILP_NAME_SIZE, "chance%d_stays_excused", row.chance + 1);
    return name;
}

static proxilp_error *name_columns(const equivalent *equivalent) {
    const proxilp_model *model = &equivalent->settings->model;
    name_table taken = {0}, names = {0};
    char buffer[PROXILP_NAME_SIZE];
    bool named = true;
    for (int t = 0; t < model->tree.stages; t++)
        for (int k = 0; k < equivalent->stages[t].given_columns && named; k++)
            named = names_take(&taken, column_name(equivalent, t, k, buffer));
    for (int t = 0; t < model->tree.stages; t++) {
        const stage_layout *stage = &equivalent->stages[t];
        for (int k = 0; k < stage->given_columns + stage->added.count && named; k++) {
            const char *name = column_name(equivalent, t, k, buffer);
            if (k >= stage->given_columns)
                name = names_take(&taken, name);
            named = name && names_append(&names, name, strlen(name));
        }
    }
    model_adopt_column_names(equivalent->tree, &names);
    names_release(&taken);
    return named ? NULL : proxilp_error_no_memory();
}

static proxilp_error *name_rows(const equivalent *equivalent) {
    name_table names = {0};
    char buffer[PROXILP_NAME_SIZE];
    bool named = true;
    for (int t = 0; t < equivalent->settings->model.tree.stages; t++)
        for (int k = 0; k < equivalent->stages[t].rows.count && named; k++)
            named = names_take(&names, row_name(equivalent, t, k, buffer));
    model_adopt_row_names(equivalent->tree, &names);
    return named ? NULL : proxilp_error_no_memory();
}

proxilp_error *layout_name(const equivalent *equivalent) {
    proxilp_error *error = name_columns(equivalent);
    return error ? error : name_rows(equivalent);
}
