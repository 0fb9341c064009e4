/* The solvers let rows give way a little, so that rounded data rule nothing out. The point that they find may
 * then miss rows that its integers could meet. */
#include <math.h>
#include <stdio.h>

#include "core/base/array.h"
#include "core/base/tolerance.h"
#include "core/solve/attempt.h"

/* A value this near to a short decimal is tried there first. */
#define NEAR_DECIMAL 1e-5

static bool is_clean(monitor *monitor, solution *point) {
    return monitor_check(monitor, point).status == POINT_FEASIBLE && point->miss.count == 0;
}

static solution *snapped(monitor *monitor, const solution *noisy) {
    const proxilp_model *model = &monitor->settings->model;
    solution *point = solution_new(model, monitor->settings->relaxed);
    for (int j = 0; point && j < model->columns; j++) {
        double decimal = round(noisy->x[j] * SHORT_DECIMALS) / SHORT_DECIMALS;
        point->x[j] = fabs(decimal - noisy->x[j]) <= NEAR_DECIMAL ? decimal : noisy->x[j];
        point->whole[j] = noisy->whole[j];
    }
    if (point && is_clean(monitor, point))
        return point;
    solution_release(point);
    return NULL;
}

/* The best point with the same integers, by a solve in which nothing gives way. */
static solution *solved_again(monitor *monitor, const solution *noisy) {
    const solve_settings *main = monitor->settings;
    solve_settings settings = *main;

    settings.gap = 0;
    settings.fixed = array_new((size_t)main->fixed_count + (size_t)main->model.columns, sizeof(fixing));
    if (!settings.fixed)
        return NULL;
    for (int k = 0; k < main->fixed_count; k++)
        settings.fixed[k] = main->fixed[k];
    for (int j = 0; j < main->model.columns; j++)
        if (noisy->integer[j])
            settings.fixed[settings.fixed_count++] = (fixing){j, noisy->x[j]};
    struct monitor side;
    monitor_begin_side(&side, monitor, &settings, AIM_OPTIMUM, WORK_PER_SECOND + monitor_work(monitor));
    side.misses = MISSES_NOWHERE;
    bool found = attempt_run(&side).verdict == VERDICT_OPTIMAL && side.result.best->miss.count == 0;
    solution *point = found ? solution_share(side.result.best) : NULL;
    monitor_end(&side);
    settings_release(&settings);
    return point;
}

/* Puts the point in the incumbent's place, and releases it. False when there is none. */
static bool take(monitor *monitor, solution *point) {
    if (point)
        monitor_replace(monitor, point);
    solution_release(point);
    return point != NULL;
}

static void warn_of_miss(monitor *monitor) {
    const proxilp_model *model = &monitor->settings->model;
    point_miss miss = monitor->result.best->miss;
    char name[PROXILP_NAME_SIZE], others[64] = "";
    if (miss.count > 1)
        snprintf(others, sizeof others, ", and %d more rows or bounds by no more", miss.count - 1);
    result_warn(&monitor->result, "%s %s is missed by %.2g%s; the data may have been rounded",
                miss.is_row ? "row" : "a bound of column",
                (miss.is_row ? proxilp_model_row_name : proxilp_model_column_name)(model, miss.index, name),
                miss.amount, others);
}

void clean_incumbent(monitor *monitor) {
    if (!monitor->result.best->miss.has_noise)
        return;
    solution *noisy = solution_share(monitor->result.best);
    bool was_proven = monitor_gap_is_closed(monitor);
    bool is_snapped = take(monitor, snapped(monitor, noisy));
    if (noisy->miss.count > 0 && (!is_snapped || (was_proven && !monitor_gap_is_closed(monitor))))
        take(monitor, solved_again(monitor, noisy));
    /* The bound has the gain of the misses in it. These integers need none, so prove them without. */
    if (was_proven && !monitor_gap_is_closed(monitor) && noisy->miss.count > 0 &&
        monitor->misses != MISSES_NOWHERE) {
        monitor->misses = MISSES_NOWHERE;
        attempt_run(monitor);
        if (monitor_gap_is_closed(monitor)) {
            solution_release(noisy);
            clean_incumbent(monitor);
            return;
        }
    }
    if (was_proven && !monitor_gap_is_closed(monitor))
        monitor_replace(monitor, noisy);
    solution_release(noisy);
    if (monitor->result.best->miss.count > 0)
        warn_of_miss(monitor);
}
