/* Turns the model's start into an incumbent. */
#include <math.h>

#include "core/base/array.h"
#include "core/base/tolerance.h"
#include "core/solve/attempt.h"

/* Returns an integer column whose value is none, or -1. Another solver's 0.9999999 passes for 1. */
static int fill_point(const proxilp_model *model, solution *point) {
    for (int j = 0; j < model->columns; j++) {
        proxilp_model_start_entry(model, j, &point->x[j], &point->whole[j]);
        if (point->integer[j] && fabs(point->x[j] - (double)point->whole[j]) > TOLERANCE_CHECK_ABSOLUTE)
            return j;
    }
    return -1;
}

static void use_full_start(monitor *monitor) {
    const proxilp_model *model = &monitor->settings->model;
    solution *point = solution_new(model, false);
    point_report checked = {.status = POINT_NO_MEMORY, .broken = -1};
    if (point) {
        int fractional = fill_point(model, point);
        checked = fractional >= 0 ? (point_report){.status = POINT_BREAKS_COLUMN, .broken = fractional}
                                  : monitor_consider(monitor, point);
    }
    solution_release(point);
    proxilp_error *error = point_report_error(model, checked);
    if (error)
        result_warn(&monitor->result, "the start was not used: %s", proxilp_error_message(error));
    proxilp_error_free(error);
}

/* The solve's own fixed columns, and those of the start that are not among them. */
static bool fix_start(const solve_settings *main, solve_settings *side) {
    const proxilp_model *model = &main->model;
    int given = proxilp_model_start_count(model);
    bool *is_fixed = array_zeros((size_t)model->columns, sizeof *is_fixed);
    *side = *main;
    side->fixed = is_fixed ? array_new((size_t)main->fixed_count + (size_t)given, sizeof(fixing)) : NULL;
    for (int k = 0; side->fixed && k < main->fixed_count; k++) {
        side->fixed[k] = main->fixed[k];
        is_fixed[main->fixed[k].column] = true;
    }
    for (int k = 0; side->fixed && k < given; k++) {
        double value;
        int j = proxilp_model_start_entry(model, k, &value, NULL);
        if (model_get_column(model, j).integer && fabs(value - round(value)) <= TOLERANCE_CHECK_ABSOLUTE)
            value = round(value);
        if (!is_fixed[j])
            side->fixed[side->fixed_count++] = (fixing){j, value};
        is_fixed[j] = true;
    }
    free(is_fixed);
    return side->fixed != NULL;
}

static void complete_start(monitor *monitor) {
    solve_settings settings;
    verdict outcome = VERDICT_NO_MEMORY;
    if (fix_start(monitor->settings, &settings)) {
        struct monitor side;
        monitor_begin_side(&side, monitor, &settings, AIM_GOOD_POINT, INFINITY);
        monitor_halve_time(&side);
        outcome = attempt_run(&side).verdict;
        monitor_end(&side);
    }
    settings_release(&settings);
    if (!monitor->result.best && outcome != VERDICT_UNBOUNDED)
        result_warn(&monitor->result, "the start was not used: %s",
                    outcome == VERDICT_INFEASIBLE ? "no feasible point has its values"
                                                  : "no point with its values was found");
}

void start_use(monitor *monitor) {
    const proxilp_model *model = &monitor->settings->model;
    if (model_start_is_full(model))
        use_full_start(monitor);
    else if (proxilp_model_start_count(model) > 0)
        complete_start(monitor);
}
