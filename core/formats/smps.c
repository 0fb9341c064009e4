#include "core/formats/smps.h"

#include <math.h>
#include <stdlib.h>

#include "core/formats/lp_file.h"
#include "core/formats/number_text.h"
#include "core/formats/sides.h"

proxilp_error *smps_target_error(const smps *input, const change *target, const char *complaint) {
    static const char *const words[] = {"cost", "lower bound", "upper bound", "right-hand side", "range"};
    const sheet *core = &input->core.program;
    place where = {input->stoch, target->line};
    const char *column = target->column < 0 ? NULL : names_get(&core->column_names, target->column);
    const char *row = target->row < 0 ? NULL : names_get(&core->row_names, target->row);
    if (row && column)
        return ERROR_AT(where, INVALID_STRUCTURE, "the coefficient of '%s' in row '%s' %s", column, row,
                        complaint);
    return ERROR_AT(where, INVALID_STRUCTURE, "the %s of '%s' %s", words[target->kind], row ? row : column,
                    complaint);
}

/* Sorts the core's entries for look-up, and adds up repeated ones. */
static proxilp_error *index_coefficients(smps *input) {
    const sheet *core = &input->core.program;
    if (!array_resize(&input->coefficients, (size_t)core->entries, sizeof(change)))
        return proxilp_error_no_memory();
    change *all = input->coefficients;
    for (int k = 0; k < core->entries; k++) {
        int row = core->entry_row[k], column = core->entry_column[k], stage = input->row_stage[row];
        if (input->column_stage[column] > stage)
            return proxilp_error_new(
                PROXILP_ERROR_INVALID_STRUCTURE,
                "%s: the row '%s' of period '%s' uses '%s', a column of the later period '%s'",
                proxilp_text_name(input->time), names_get(&core->row_names, row),
                names_get(&input->periods, stage), names_get(&core->column_names, column),
                names_get(&input->periods, input->column_stage[column]));
        all[k] = (change){stage, row, column, TARGET_COEFFICIENT, core->entry_value[k], k};
    }
    qsort(all, (size_t)core->entries, sizeof *all, compare_changes);
    int count = 0;
    for (int k = 0; k < core->entries; k++) {
        if (count == 0 || compare_targets(&all[count - 1], &all[k]))
            all[count++] = all[k];
        else if (!number_add(all[count - 1].value, all[k].value, &all[count - 1].value))
            return proxilp_error_new(PROXILP_ERROR_INEXACT_NUMBER,
                                     "the entries of '%s' add up to an integer past 2^53",
                                     names_get(&core->column_names, all[k].column));
    }
    input->coefficient_count = count;
    return count < core->entries || input->core.repeats ? mps_warn_of_repeats(core->model) : NULL;
}

static proxilp_error *check_size(const smps *input, const double *nodes) {
    const sheet *core = &input->core.program;
    double columns = 0, rows = 0, nonzeros = 0, all_nodes = 0, scenarios = nodes[input->periods.count - 1];
    for (int column = 0; column < core->columns; column++)
        columns += nodes[input->column_stage[column]];
    for (int row = 0; row < core->rows; row++)
        rows += nodes[input->row_stage[row]];
    for (int k = 0; k < input->coefficient_count; k++)
        nonzeros += nodes[input->coefficients[k].stage];
    for (int stage = 0; stage < input->periods.count; stage++)
        all_nodes += nodes[stage];
    proxilp_error *error = proxilp_limits_check(core->limits, PROXILP_LIMIT_SCENARIOS, scenarios);
    if (error)
        return proxilp_error_at(error, "%s", proxilp_text_name(input->stoch));
    /* A node costs memory even when its period has no column. */
    error = proxilp_limits_check(core->limits, PROXILP_LIMIT_COLUMNS, fmax(columns, all_nodes));
    if (!error)
        error = proxilp_limits_check(core->limits, PROXILP_LIMIT_ROWS, rows);
    if (!error)
        error = proxilp_limits_check(core->limits, PROXILP_LIMIT_NONZEROS, nonzeros);
    return proxilp_error_at(error, "%s, with %.0f scenarios", proxilp_text_name(input->stoch), scenarios);
}

proxilp_error *smps_check_size(const smps *input, const double *nodes) {
    return smps_suggest_sample(input, check_size(input, nodes));
}

/* The sides of the row that `item` changes, under the whole list. */
static proxilp_error *changed_sides(smps *input, change_list list, const change *item, double *lower,
                                    double *upper) {
    change other = *item;
    other.kind = item->kind == TARGET_RHS ? TARGET_RANGE : TARGET_RHS;
    double value = changes_value(input, list, &other);
    place where = {input->stoch, item->line};
    if (!mps_row_sides(input->core.kind[item->row], item->kind == TARGET_RHS ? item->value : value,
                       item->kind == TARGET_RHS ? value : item->value, lower, upper))
        sheet_note_rounding(&input->core.program, where);
    sides_open(lower, upper);
    return check_sides(where, *lower, *upper);
}

static proxilp_error *apply_to_root(smps *input, const change *item) {
    sheet *core = &input->core.program;
    switch (item->kind) {
    case TARGET_COST:
        core->cost[item->column] = item->value;
        return NULL;
    case TARGET_LOWER:
        core->lower[item->column] = item->value;
        return NULL;
    case TARGET_UPPER:
        core->upper[item->column] = item->value;
        return NULL;
    case TARGET_COEFFICIENT:
        return sheet_add_entry(core, (place){input->stoch, item->line}, item->row, item->column, item->value);
    default:
        return changed_sides(input, input->root, item, &core->row_lower[item->row],
                             &core->row_upper[item->row]);
    }
}

/* The core's rule for a negative UP would make the lower bound random too, which the file does not say. */
static proxilp_error *check_upper_bounds(const smps *input) {
    const sheet *core = &input->core.program;
    for (int k = 0; k < input->change_count; k++) {
        const change *item = &input->changes[k];
        if (item->kind == TARGET_UPPER && item->value < 0 && core->lower[item->column] == 0 &&
            !(core->said[item->column] & SAID_LOWER))
            return smps_target_error(input, item, "is negative; give the column a lower bound in the core");
    }
    return NULL;
}

proxilp_error *smps_fill_template(smps *input) {
    sheet *core = &input->core.program;
    proxilp_error *error = check_upper_bounds(input);
    core->entries = 0;
    for (int k = 0; !error && k < input->coefficient_count; k++) {
        const change *item = &input->coefficients[k];
        if (!changes_find(input, input->root, item))
            error = sheet_add_entry(core, (place){input->stoch, 1}, item->row, item->column, item->value);
    }
    for (int k = 0; !error && k < input->root.count; k++)
        error = apply_to_root(input, &input->changes[input->root.first + k]);
    if (!error)
        error = sheet_fill_model(core);
    return error ? error : proxilp_model_set_stages(core->model, input->column_stage, input->row_stage);
}

static proxilp_error *add_sides(smps *input, change_list list, const change *item) {
    proxilp_model *model = input->core.program.model;
    double lower = 0, upper = 0;
    proxilp_error *error = changed_sides(input, list, item, &lower, &upper);
    char kind = input->core.kind[item->row];
    if (!error && (kind != 'L' || item->kind == TARGET_RANGE || input->core.range))
        error = proxilp_model_add_change(model, PROXILP_CHANGE_ROW_LOWER, item->row, 0, lower);
    if (!error && (kind != 'G' || item->kind == TARGET_RANGE || input->core.range))
        error = proxilp_model_add_change(model, PROXILP_CHANGE_ROW_UPPER, item->row, 0, upper);
    return error;
}

proxilp_error *smps_add_set(smps *input, change_list list, int *set) {
    static const proxilp_change kinds[] = {[TARGET_COST] = PROXILP_CHANGE_COST,
                                           [TARGET_LOWER] = PROXILP_CHANGE_LOWER,
                                           [TARGET_UPPER] = PROXILP_CHANGE_UPPER,
                                           [TARGET_COEFFICIENT] = PROXILP_CHANGE_COEFFICIENT};
    proxilp_model *model = input->core.program.model;
    proxilp_error *error = proxilp_model_add_change_set(model, set);
    for (int k = list.first; !error && k < list.first + list.count; k++) {
        const change *item = &input->changes[k];
        if (item->kind == TARGET_RHS || item->kind == TARGET_RANGE)
            error = add_sides(input, list, item);
        else if (item->kind != TARGET_COEFFICIENT || input->column_stage[item->column] <= item->stage)
            error = place_error(
                (place){input->stoch, item->line},
                proxilp_model_add_change(model, kinds[item->kind], item->row, item->column, item->value));
    }
    return error;
}

static void release(smps *input) {
    mps_release(&input->core);
    speller_release(&input->names);
    names_release(&input->periods);
    names_release(&input->owners);
    free(input->column_stage);
    free(input->row_stage);
    free(input->coefficients);
    free(input->outcomes);
    free(input->changes);
}

proxilp_error *smps_read(const proxilp_text *core, const proxilp_text *time, const proxilp_text *stoch,
                         const proxilp_limits *limits, sample_request sample, proxilp_model **model) {
    smps input = {.time = time, .stoch = stoch, .core_is_lp = lp_recognise(core), .sample_size = sample.size};
    smps_seed(&input, sample.seed);
    proxilp_error *error =
        input.core_is_lp ? lp_parse(core, limits, &input.core) : mps_parse(core, limits, true, &input.core);
    if (!error)
        error = smps_parse_time(&input);
    if (!error && sample.size && input.periods.count != 2)
        error =
            proxilp_error_new(PROXILP_ERROR_INVALID_OPTION, "%s: sample needs two periods, and there are %d",
                              proxilp_text_name(time), input.periods.count);
    if (!error)
        error = index_coefficients(&input);
    if (!error)
        error = smps_parse_stoch(&input);
    if (!error)
        error = input.has_scenarios && input.outcome_count ? smps_build_scenarios(&input)
                                                           : smps_build_blocks(&input);
    if (!error)
        error = sheet_finish(&input.core.program, stoch, model);
    release(&input);
    return error;
}
