#include <assert.h>
#include <math.h>

#include "core/base/array.h"
#include "core/base/tolerance.h"
#include "core/solve/attempt.h"
#include "core/solve/solve.h"

#define REPORT_INTERVAL 0.1
/* Beside an offset up to this, a long double still resolves the solvers' tolerances. */
#define HARMLESS_OFFSET 1e9
/* A gap this small comes from adding the same costs in another order. */
#define ROUNDING_NOISE 1e-13
/* A search for a good point goes on this long after the first. */
#define POLISH_WORK WORK_PER_SECOND

proxilp_control *proxilp_control_new(void) {
    return calloc(1, sizeof(proxilp_control));
}

void proxilp_control_free(proxilp_control *control) {
    free(control);
}

void proxilp_control_on_progress(proxilp_control *control, proxilp_callback *callback, void *context) {
    control->on_progress = (listener){callback, context};
}

void proxilp_control_on_incumbent(proxilp_control *control, proxilp_callback *callback, void *context) {
    control->on_incumbent = (listener){callback, context};
}

void proxilp_control_cancel(proxilp_control *control) {
    atomic_store(&control->cancelled, true);
}

bool control_is_cancelled(const proxilp_control *control) {
    return control && (control->cancelled || control_is_cancelled(control->outer));
}

void control_show_progress(const proxilp_control *control, const proxilp_result *result) {
    if (control && control->on_progress.function)
        control->on_progress.function(control->on_progress.context, result);
}

void control_show_incumbent(const proxilp_control *control, const proxilp_result *result) {
    if (control && control->on_incumbent.function)
        control->on_incumbent.function(control->on_incumbent.context, result);
}

proxilp_control *control_new_within(const proxilp_control *outer) {
    proxilp_control *control = proxilp_control_new();
    if (control)
        control->outer = outer;
    return control;
}

void monitor_begin(monitor *monitor, const solve_settings *settings, const proxilp_control *control,
                   counters *counters, aim aim) {
    const proxilp_model *model = &settings->model;
    double started = clock_seconds();
    *monitor = (struct monitor){.settings = settings,
                                .control = control,
                                .aim = aim,
                                .presolved = *model,
                                .phase = PHASE_OTHER,
                                .started = started,
                                .phase_started = started,
                                .next_report = started + REPORT_INTERVAL,
                                .deadline = started + settings->time_limit,
                                .bound = -INFINITY,
                                .counters = counters,
                                .work_limit = INFINITY,

                                .result = result_empty()};
    if (model->pure_integer || fabs(model->offset) > HARMLESS_OFFSET)
        monitor->presolved.offset = 0;
    monitor->result.integer_valued =
        model->pure_integer && model->offset == floor(model->offset) && !settings->relaxed;
}

void monitor_begin_side(monitor *side, monitor *parent, const solve_settings *settings, aim aim,
                        double work) {
    assert(settings->threads <= parent->settings->threads);
    monitor_begin(side, settings, parent->control, parent->counters, aim);
    side->parent = parent;
    side->deadline = parent->deadline;
    side->work_limit = fmin(monitor_work(parent) + work, parent->work_limit);
}

void monitor_end(monitor *monitor) {
    solution_release(monitor->spare);
    free(monitor->relaxed_x);
    result_release(&monitor->result);
}

void monitor_enter_phase(monitor *monitor, solve_phase phase) {
    double now = clock_seconds();
    monitor->result.phase_seconds[monitor->phase] += now - monitor->phase_started;
    monitor->phase = phase;
    monitor->phase_started = now;
}

solve_phase monitor_phase(const monitor *monitor) {
    return monitor->phase;
}

solve_method monitor_method(const monitor *monitor) {
    return monitor->settings->method;
}

struct ranks *monitor_ranks(const monitor *monitor) {
    return monitor->control && !monitor->parent ? monitor->control->ranks : NULL;
}

void monitor_halve_time(monitor *side) {
    side->deadline = (side->started + side->deadline) / 2;
}

static int64_t total(const monitor *monitor, counter kind) {
    while (monitor->parent)
        monitor = monitor->parent;
    int64_t sum = 0;
    for (int thread = 0; thread < monitor->settings->threads; thread++)
        sum += counted(&monitor->counters[thread], kind);
    return sum;
}

double monitor_work(const monitor *monitor) {
    return (double)total(monitor, COUNT_WORK);
}

const parameters *monitor_parameters(const monitor *monitor) {
    return &monitor->settings->parameters;
}

proxilp_stop monitor_stop_reason(const monitor *monitor) {
    if (monitor->gap_reached)
        return PROXILP_STOPPED_BY_GAP;
    if (control_is_cancelled(monitor->control))
        return PROXILP_STOPPED_BY_CANCEL;
    bool is_late = (isfinite(monitor->deadline) && clock_seconds() >= monitor->deadline) ||
                   (isfinite(monitor->work_limit) && monitor_work(monitor) >= monitor->work_limit);
    return is_late ? PROXILP_STOPPED_BY_TIME_LIMIT : PROXILP_NOT_STOPPED;
}

static bool should_stop(void *context) {
    return monitor_stop_reason(context) != PROXILP_NOT_STOPPED;
}

stop_signal monitor_stop_signal(monitor *monitor) {
    return (stop_signal){should_stop, monitor, monitor->counters};
}

/* Turns a value in the model's sense into a minimised one, and back. */
static long double oriented(const monitor *monitor, long double value) {
    return monitor->settings->model.maximise ? -value : value;
}

static long double incumbent_value(const monitor *monitor) {
    return monitor->result.best ? oriented(monitor, monitor->result.best->cost) : INFINITY;
}

static long double objective_at(const monitor *monitor, long double value) {
    return oriented(monitor, value) + monitor->settings->model.offset;
}

/* What presolve and substitutions have moved from cost.y into the problem's offset. */
static long double moved_cost(const monitor *monitor, const problem *problem) {
    return problem->offset - oriented(monitor, monitor->presolved.offset);
}

long double monitor_offset(const monitor *monitor, const problem *problem) {
    return moved_cost(monitor, problem) + oriented(monitor, monitor->settings->model.offset);
}

static bool is_exact(const monitor *monitor) {
    return monitor->settings->model.pure_integer && !monitor->settings->relaxed;
}

static double relative_gap(const monitor *monitor) {
    long double value = incumbent_value(monitor);
    if (!isfinite(value))
        return INFINITY;
    return (double)(fmaxl(value - monitor->bound, 0) / fmaxl(1, fabsl(objective_at(monitor, value))));
}

/* False when the objective is an integer too large to be given exactly, or overflows. */
static bool objective_fits(const monitor *monitor) {
    long double value = incumbent_value(monitor), objective = objective_at(monitor, value);
    return is_exact(monitor) ? fabsl(value) < 0x1p64L && fabsl(objective) < 0x1p63L
                             : isfinite((double)objective);
}

bool monitor_gap_is_closed(const monitor *monitor) {
    return objective_fits(monitor) &&
           relative_gap(monitor) <= (is_exact(monitor) ? 0 : TOLERANCE_OPTIMAL_GAP);
}

static double distance_to_relaxation(const monitor *monitor) {
    if (!monitor->relaxed_x || !monitor->result.best)
        return NAN;
    double largest = 0;
    for (int j = 0; j < monitor->settings->model.columns; j++) {
        double difference = fabs(monitor->result.best->x[j] - monitor->relaxed_x[j]);
        largest = difference > largest ? difference : largest;
    }
    return largest;
}

void monitor_refresh(monitor *monitor) {
    proxilp_result *result = &monitor->result;
    long double value = incumbent_value(monitor);
    bool fits = objective_fits(monitor);
    result->status = result->best ? PROXILP_FEASIBLE : PROXILP_UNKNOWN;
    result->objective = fits ? objective_at(monitor, value) : NAN;
    bool has_reached =
        monitor->bound >= value || (!is_exact(monitor) && relative_gap(monitor) <= ROUNDING_NOISE);
    result->bound = objective_at(monitor, has_reached ? value : monitor->bound);
    if (is_exact(monitor) && !(fabsl(result->bound) < 0x1p63L))
        result->bound = NAN;
    monitor_enter_phase(monitor, monitor->phase);
    result->seconds = clock_seconds() - monitor->started;
    for (int kind = 0; kind < COUNTER_KINDS; kind++)
        result->counted[kind] = total(monitor, kind);
}

static void report(monitor *monitor, listener listener) {
    if (monitor->parent || monitor->settings->quiet || !listener.function)
        return;
    monitor_refresh(monitor);
    listener.function(listener.context, &monitor->result);
}

double monitor_wanted_gap(const monitor *monitor) {
    return monitor->aim == AIM_OPTIMUM ? monitor->settings->gap : 0;
}

static void watch_gap(monitor *monitor) {
    double wanted = monitor_wanted_gap(monitor);
    if (wanted > 0 && monitor->result.best && relative_gap(monitor) <= wanted)
        monitor->gap_reached = true;
}

void monitor_replace(monitor *monitor, solution *point) {
    proxilp_result *result = &monitor->result;
    solution_share(point);
    solution_release(result->best);
    result->best = point;
    if (monitor->parent)
        return;
    const solve_settings *settings = monitor->settings;
    if (settings->scenario_costs && !point->scenarios && !solution_price_scenarios(point, &settings->model))
        result_warn(result, "there was no memory for the scenarios' costs");
    result->distance = distance_to_relaxation(monitor);
}

/* Takes a share of a checked point, if it is the best. */
static void keep(monitor *monitor, solution *point) {
    proxilp_result *result = &monitor->result;
    if (result->best && !(oriented(monitor, point->cost) < incumbent_value(monitor)))
        return;
    if (monitor->aim == AIM_GOOD_POINT && !result->best)
        monitor->work_limit = fmin(monitor->work_limit, monitor_work(monitor) + POLISH_WORK);
    monitor_replace(monitor, point);
    if (monitor->aim == AIM_GOOD_POINT)
        keep(monitor->parent, point);
    if (monitor->parent)
        return;
    watch_gap(monitor);
    if (monitor->control)
        report(monitor, monitor->control->on_incumbent);
}

point_report monitor_check(monitor *monitor, solution *point) {
    const solve_settings *settings = monitor->settings;
    for (int j = 0; j < settings->model.columns; j++)
        point->x[j] = point->integer[j] ? (double)point->whole[j] : point->x[j] + 0.0;
    for (int k = 0; k < settings->fixed_count; k++) {
        int j = settings->fixed[k].column;
        long double value = point->integer[j] ? (long double)point->whole[j] : point->x[j];
        if (!(fabsl(value - settings->fixed[k].value) <= TOLERANCE_CHECK_ABSOLUTE))
            return (point_report){.status = POINT_BREAKS_COLUMN, .broken = j};
    }
    point_report checked = model_check(&settings->model, point->x, point->whole,
                                       monitor->settings->relaxed ? NULL : point->integer);
    monitor->out_of_memory |= checked.status == POINT_NO_MEMORY;
    point->cost = checked.cost;
    point->miss = checked.miss;
    count_up(monitor->counters, COUNT_WORK, 10 * (settings->model.nonzeros + settings->model.columns));
    return checked;
}

point_report monitor_consider(monitor *monitor, solution *point) {
    point_report checked = monitor_check(monitor, point);
    if (checked.status == POINT_FEASIBLE)
        keep(monitor, point);
    return checked;
}

bool monitor_offer(monitor *monitor, const problem *problem, const double *y) {
    bool relaxed = monitor->settings->relaxed;
    if (!monitor->spare && !(monitor->spare = solution_new(&monitor->settings->model, relaxed))) {
        monitor->out_of_memory = true;
        return false;
    }
    solution *point = monitor->spare;
    bool fits = problem_lift(problem, y, point->x, point->whole) || relaxed;
    if (!fits || monitor_consider(monitor, point).status != POINT_FEASIBLE)
        return false;

    if (monitor->result.best == point) {
        solution_release(point);
        monitor->spare = NULL;
    }
    return true;
}

double monitor_incumbent(const monitor *monitor, const problem *problem, double *y) {
    const solution *best = monitor->result.best;
    if (!best)
        return INFINITY;
    if (y)
        problem_project(problem, best->x, best->whole, y);
    if (monitor->aim == AIM_ANY_POINT)
        return 0;
    long double value = incumbent_value(monitor) - moved_cost(monitor, problem);
    /* Rounded down, it would let the search drop a point that is better by one. */
    return is_exact(monitor) && (double)value < value ? nextafter((double)value, INFINITY) : (double)value;
}

/* The least integer that a bound allows, forgiving the rounding of its last digits. */
static long double rounded_up(long double bound) {
    long double slack = TOLERANCE_CHECK_ABSOLUTE + TOLERANCE_BLOCK_GAP * fabsl(bound);
    return fmaxl(floorl(bound), ceill(bound - slack));
}

void monitor_bound(monitor *monitor, const problem *problem, long double bound) {
    long double value = moved_cost(monitor, problem) + (is_exact(monitor) ? rounded_up(bound) : bound);
    if (value > monitor->bound) {
        monitor->bound = value;
        watch_gap(monitor);
    }
    if (!monitor->control || !monitor->control->on_progress.function ||
        clock_seconds() < monitor->next_report)
        return;
    monitor->next_report = clock_seconds() + REPORT_INTERVAL;
    report(monitor, monitor->control->on_progress);
}

bool monitor_is_audited(const monitor *monitor) {
    return !monitor->parent && monitor->settings->audit;
}

known_point monitor_known(const monitor *monitor, const problem *problem, double *y) {
    if (!monitor_is_audited(monitor))
        return (known_point){0};
    audit *audit = monitor->settings->audit;
    problem_project(problem, audit->x, NULL, y);
    long double cost = 0;
    for (int j = 0; j < problem->columns; j++)
        cost += (long double)problem->cost[j] * y[j];
    return (known_point){audit, y, (double)cost};
}

void monitor_note_relaxation(monitor *monitor, double objective, double *x) {
    free(monitor->relaxed_x);
    monitor->relaxed_x = x;
    monitor->result.relaxation = objective;
    monitor->result.distance = distance_to_relaxation(monitor);
}

void monitor_relaxation(monitor *monitor, const problem *problem, double value, const double *y,
                        bool has_cuts) {
    if (monitor->parent)
        return;
    monitor->relaxation_is_tightened = has_cuts || problem_is_tightened(problem);
    double *x = y ? array_new((size_t)monitor->settings->model.columns, sizeof *x) : NULL;
    if (x)
        problem_lift(problem, y, x, NULL);
    monitor_note_relaxation(monitor, (double)objective_at(monitor, moved_cost(monitor, problem) + value), x);
}

void monitor_tree_shape(monitor *monitor, int stages, int leaves) {
    monitor->result.stages = stages;
    monitor->result.blocks = leaves;
    monitor->result.by_proximity = monitor_method(monitor) != METHOD_DIRECT;
}

bool monitor_has_tree(const monitor *monitor) {
    return monitor->result.stages > 0;
}
