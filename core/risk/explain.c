#include <math.h>
#include <stdio.h>

#include "core/risk/run.h"
#include "core/solve/solve.h"

/* The effort, in seconds and in multiples of the time that the proof took. */
#define LEAST_SECONDS 5.0
#define EFFORT_FACTOR 2
enum { LIST_SIZE = 300 };

/* Takes the conflict of an infeasible tree, whose added rows and columns can always be met. */
static void translate_conflict(const equivalent *equivalent, proxilp_result *result) {
    index_list *rows = &result->conflict[PROXILP_CONFLICT_ROWS],
               *columns = &result->conflict[PROXILP_CONFLICT_COLUMNS];
    int kept = 0;
    for (int k = 0; k < rows->count; k++)
        if ((rows->item[kept] = equivalent_given_row(equivalent, rows->item[k])) >= 0)
            kept++;
    rows->count = kept;
    kept = 0;
    for (int k = 0; k < columns->count; k++) {
        int n = model_node_of_column(equivalent->tree, columns->item[k]);
        int place = columns->item[k] - model_get_node(equivalent->tree, n).first_column;
        model_node node = model_get_node(&equivalent->settings->model, n);
        if (place < node.columns)
            columns->item[kept++] = node.first_column + place;
    }
    columns->count = kept;
}

static solve_settings settings_until(const risk_run *run, double end) {
    solve_settings settings = *run->settings;
    settings.time_limit = fmax(0, end - run_seconds(run));
    settings.cvar = settings.gap = 0;
    return settings;
}

/* Solves the model without its soft rows, and gives the result the conflict of that. */
static proxilp_status try_hard_rows(risk_run *run, double end, proxilp_result *result) {
    solve_settings settings = settings_until(run, end);
    settings.gap = INFINITY;
    equivalent hard;
    proxilp_result *found = NULL;
    proxilp_error *error = equivalent_build(&settings, NO_SOFT_ROWS, &hard);
    if (!error)
        error = run_program(run, &hard, hard.tree, settings, NULL, NULL, &found);
    proxilp_status status = found ? found->status : PROXILP_UNKNOWN;
    if (found)
        translate_conflict(&hard, found);
    for (int part = 0; found && part < CONFLICT_PARTS; part++)
        index_list_assign(&result->conflict[part], found->conflict[part].item, found->conflict[part].count);
    proxilp_result_free(found);
    proxilp_error_free(error);
    equivalent_release(&hard);
    return status;
}

/* How far `sign` times a crossing row can rise, in the units of its mean or probability. */
typedef struct {
    proxilp_status status;
    double reached;
} reach;

static reach find_reach(risk_run *run, int row, int sign, double end) {
    solve_settings settings = settings_until(run, end);
    settings.quiet = true;
    int chance = run->equivalent.crossing.at[row].source->chance;
    equivalent open;
    proxilp_model *flat = NULL;
    proxilp_result *found = NULL;
    proxilp_error *error = equivalent_build(&settings, chance == IN_THE_MEAN ? EVERY_LEVEL : chance, &open);
    if (!error)
        error = equivalent_flatten(&open, (program_goal){.kind = GOAL_ROW, .row = row, .sign = sign}, &flat);
    if (!error)
        error = run_program(run, &open, flat, settings, NULL, NULL, &found);
    reach best = {PROXILP_UNKNOWN, NAN};
    if (found)
        best = (reach){found->status, (double)found->objective / open.crossing.at[row].scale};
    proxilp_result_free(found);
    proxilp_model_free(flat);
    proxilp_error_free(error);
    equivalent_release(&open);
    return best;
}

static const char *list_rows(const proxilp_model *model, const model_soft_row *first, char list[LIST_SIZE]) {
    const model_soft_row *end = model->soft_rows + model->soft_row_count;
    size_t length = 0;
    for (const model_soft_row *soft = first; soft < end && soft->chance == first->chance; soft++) {
        char buffer[PROXILP_NAME_SIZE];
        const char *name = model_stage_row_name(model, soft->stage, soft->place, buffer);
        bool fits = length + strlen(name) + 16 < LIST_SIZE;
        length += (size_t)snprintf(list + length, LIST_SIZE - length, fits ? "%s'%s'" : "%s%s",
                                   length ? ", " : "", fits ? name : "...");
        if (!fits)
            break;
    }
    return list;
}

/* Rounded down, so that it can be asked for as it is written. */
static double reachable_level(double excused) {
    return floor((1 - excused) * 1e6 + 1e-4) / 1e6;
}

static bool explain_chance(risk_run *run, int row, double end, proxilp_result *result) {
    const proxilp_model *model = &run->settings->model;
    const model_soft_row *source = run->equivalent.crossing.at[row].source;
    reach best = find_reach(run, row, -1, end);
    if (isnan(best.reached))
        return false;
    char list[LIST_SIZE];
    result_warn(result, "chance: %s cannot hold with probability %.10g; the best that %s is %.10g",
                list_rows(model, source, list), model->chance_levels[source->chance],
                best.status == PROXILP_OPTIMAL ? "can be reached" : "was found in time",
                reachable_level(-best.reached));
    return true;
}

static bool explain_mean(risk_run *run, int row, double end, proxilp_result *result) {
    const crossing_row *crossing = &run->equivalent.crossing.at[row];
    for (int sign = -1; sign <= 1; sign += 2) {
        double side = (sign > 0 ? crossing->lower : -crossing->upper) / crossing->scale;
        reach best = isfinite(side) ? find_reach(run, row, sign, end) : (reach){PROXILP_UNKNOWN, NAN};
        if (!(best.reached < side))
            continue;
        char name[PROXILP_NAME_SIZE];
        result_warn(result, "expected: the mean of row '%s' cannot be %s %.10g; the best that %s is %.10g",
                    model_stage_row_name(&run->settings->model, crossing->source->stage,
                                         crossing->source->place, name),
                    sign > 0 ? "at least" : "at most", sign * side + 0.0,
                    best.status == PROXILP_OPTIMAL ? "can be reached" : "was found in time",
                    sign * best.reached + 0.0);
        return true;
    }
    return false;
}

void explain_infeasible(risk_run *run, proxilp_result *result) {
    const equivalent *equivalent = &run->equivalent;
    if (equivalent->crossing.count == 0) {
        translate_conflict(equivalent, result);
        return;
    }
    for (int part = 0; part < CONFLICT_PARTS; part++)
        result->conflict[part].count = 0;
    if (run->settings->quiet)
        return;
    double spent = run_seconds(run);
    double end = spent + fmin(LEAST_SECONDS + EFFORT_FACTOR * spent, run_seconds_left(run) / 2);
    proxilp_status without = try_hard_rows(run, end, result);
    if (without == PROXILP_INFEASIBLE || without == PROXILP_UNKNOWN)
        return;
    bool explained = false;
    for (int k = 0;
         k < equivalent->crossing.count && run_seconds(run) < end && !control_is_cancelled(run->control);
         k++) {
        bool in_the_mean = equivalent->crossing.at[k].source->chance == IN_THE_MEAN;
        explained |= (in_the_mean ? explain_mean : explain_chance)(run, k, end, result);
    }
    if (!explained)
        result_warn(
            result,
            "the model has a solution without its rows under chance and expected, but none with them");
}
