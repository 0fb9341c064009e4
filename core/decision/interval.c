/* A sample's optimum is optimistic on average, and any plan's true objective is pessimistic. Each side is
 * estimated from independent repeats, and misses with probability 2.5%. */
#include "core/decision/interval.h"

#include <math.h>
#include <pthread.h>

#include "core/base/array.h"
#include "core/base/tolerance.h"
#include "core/decision/appraisal.h"
#include "core/decision/replications.h"
#include "core/decision/strata.h"

enum { REPLICATIONS = 10, BATCHES = 20, SMALLEST_BATCH = 100, FEWEST_REPEATS = 3 };
/* Another sample may take this much longer than the first. */
#define TIME_MARGIN 1.5

/* The 97.5% point of Student's t, by the degrees of freedom, rounded up. */
static const double student[BATCHES] = {INFINITY, 12.707, 4.303, 3.183, 2.777, 2.571, 2.447,
                                        2.365,    2.307,  2.263, 2.229, 2.201, 2.179, 2.161,
                                        2.145,    2.132,  2.120, 2.110, 2.101, 2.094};

typedef struct {
    const effort *effort;
    const solve_settings *settings;
    sampling sampling;
    pthread_mutex_t sampler_lock;
    proxilp_interval *interval;
    double bound[REPLICATIONS], seconds_each;
    int more_samples;
    bool met_infeasible, met_unbounded;
} estimator;

static double mean_of(const double *values, int count) {
    long double sum = 0;
    for (int k = 0; k < count; k++)
        sum += values[k];
    return (double)(sum / count);
}

/* Repeats that all agree are still only as exact as their solves. */
static double margin_of(const double *values, int count) {
    double mean = mean_of(values, count), squares = 0;
    for (int k = 0; k < count; k++)
        squares += (values[k] - mean) * (values[k] - mean);
    return student[count - 1] * sqrt(squares / (count - 1) / count) +
           TOLERANCE_OPTIMAL_GAP * fmax(1, fabs(mean));
}

/* Draw 0 is the sample that was solved. */
static proxilp_error *draw(estimator *e, int number, int size, proxilp_model **sample) {
    *sample = NULL;
    pthread_mutex_lock(&e->sampler_lock);
    proxilp_error *error =
        e->sampling.sampler(e->sampling.context, size, seed_of_draw(e->sampling.seed, number), sample);
    pthread_mutex_unlock(&e->sampler_lock);
    if (!error && (!model_is_finished(*sample) || (*sample)->tree.stages != 2 ||
                   proxilp_model_plan_columns(*sample) != proxilp_model_plan_columns(&e->settings->model)))
        error = proxilp_error_new(PROXILP_ERROR_MISUSE, "every sample needs the same two stages");
    return error;
}

static proxilp_error *draw_another(void *context, int k, proxilp_model **sample) {
    estimator *e = context;
    return draw(e, 1 + k, e->sampling.size, sample);
}

/* Under a time limit, a few samples that end give a better interval than many that are cut short. */
static void plan_replications(estimator *e, double first_seconds) {
    double left = effort_seconds_left(e->effort), affordable = left / (TIME_MARGIN * first_seconds);
    e->more_samples = (int)fmax(FEWEST_REPEATS - 1, fmin(affordable, REPLICATIONS - 1));
    int at_once = e->settings->threads * (e->effort->ranks ? e->effort->ranks->count : 1);
    e->seconds_each = left / chunk_count(e->more_samples, at_once);
}

static proxilp_error *solve_more_samples(estimator *e) {
    replication found[REPLICATIONS - 1];
    proxilp_error *error =
        replications_solve(e->effort, draw_another, e, e->more_samples, e->seconds_each, found);
    for (int k = 0; k < e->more_samples; k++) {
        e->bound[1 + k] = found[k].bound;
        e->met_infeasible |= found[k].status == PROXILP_INFEASIBLE;
        e->met_unbounded |= found[k].status == PROXILP_UNBOUNDED;
    }
    return error;
}

/* Leaving out the samples that gave no bound would favour the easy ones, so the first gap ends the list. */
static proxilp_error *find_optimistic_end(estimator *e, const proxilp_result *result, double *end) {
    for (int k = 0; k < REPLICATIONS; k++)
        e->bound[k] = k == 0 ? proxilp_result_bound(result) : NAN;
    plan_replications(e, proxilp_result_seconds(result));
    proxilp_error *error = solve_more_samples(e);
    int count = 0;
    while (count < REPLICATIONS && !isnan(e->bound[count]))
        count++;
    double *part = e->interval->part, outward = e->settings->model.maximise ? 1 : -1;
    const char *side = e->settings->model.maximise ? "upper" : "lower";
    part[PROXILP_INTERVAL_REPLICATIONS] = count;
    if (e->met_infeasible) {
        note(&e->interval->notes, "another sample is infeasible, and so the whole model is");
    } else if (e->met_unbounded) {
        note(&e->interval->notes, "there is no %s end, since another sample is unbounded", side);
    } else if (count < FEWEST_REPEATS) {
        note(&e->interval->notes, "there is no %s end, since %s before enough samples gave a bound", side,
             isfinite(e->seconds_each) && !effort_stop(e->effort) ? "the time ran out"
                                                                  : effort_excuse(e->effort));
    } else {
        part[PROXILP_INTERVAL_BOUND] = mean_of(e->bound, count);
        *end = part[PROXILP_INTERVAL_BOUND] + outward * margin_of(e->bound, count);
    }
    return error;
}

/* A threshold that is chosen within each batch would make its CVaR optimistic, so the sample's is kept. */
static proxilp_error *choose_threshold(const solve_settings *settings, const double *x, double *threshold) {
    tally tally = {0};
    price *prices = array_new((size_t)proxilp_model_scenarios(&settings->model), sizeof *prices);
    proxilp_error *error = prices ? prices_at_point(settings, x, prices) : proxilp_error_no_memory();
    if (!error)
        error = tally_add(&tally, &settings->model, prices, 1);
    *threshold = tally_value_at_risk(&tally, settings->cvar, settings->model.maximise);
    tally_release(&tally);
    free(prices);
    return error;
}

static double batch_objective(const solve_settings *settings, const tally *tally, double threshold) {
    double weight = risk_weight(settings), mean = tally_mean(tally);
    if (weight == 0)
        return mean;
    return (1 - weight) * mean +
           weight * tally_tail_cost(tally, threshold, settings->cvar, settings->model.maximise);
}

typedef struct {
    double objective[BATCHES], failing[BATCHES];
    int count;
    bool fails;
} batches;

static proxilp_error *price_batches(estimator *e, const effort *effort, const double *x, batches *done) {
    double threshold;
    proxilp_error *error = choose_threshold(e->settings, x, &threshold);
    int size = e->sampling.size > SMALLEST_BATCH ? e->sampling.size : SMALLEST_BATCH;
    for (bool complete = true; complete && done->count < BATCHES && !error && !effort_stop(effort);) {
        proxilp_model *batch;
        appraisal fresh = {0};
        error = draw(e, REPLICATIONS + done->count, size, &batch);
        if (!error) {
            solve_settings settings = effort_full_settings(effort, batch, 1);
            error = appraisal_add(&fresh, effort, &settings, x, 1);
        }
        done->fails |= fresh.fails;
        complete = !error && fresh.tally.unknown == 0;
        if (complete) {
            done->objective[done->count] = batch_objective(e->settings, &fresh.tally, threshold);
            done->failing[done->count++] = tally_failing(&fresh.tally);
        }
        appraisal_release(&fresh);
        proxilp_model_free(batch);
    }
    return error;
}

static proxilp_error *find_pessimistic_end(estimator *e, const proxilp_result *result, double *end) {
    name_table *notes = &e->interval->notes;
    const char *side = e->settings->model.maximise ? "lower" : "upper";
    if (!proxilp_result_x(result)) {
        note(notes, "there is no %s end, since no plan was found", side);
        return NULL;
    }
    if (e->settings->cvar == 1 && risk_weight(e->settings) > 0) {
        note(notes, "there is no %s end, since no sample can bound the worst cost", side);
        return NULL;
    }
    effort allowed = effort_share(e->effort, 0.5);
    batches done = {0};
    proxilp_error *error = price_batches(e, &allowed, proxilp_result_x(result), &done);
    double *part = e->interval->part;
    part[PROXILP_INTERVAL_BATCHES] = done.count;
    part[PROXILP_INTERVAL_FAILING] = mean_of(done.failing, done.count);
    if (done.fails) {
        note(notes, "there is no %s end, since the plan fails in some fresh scenarios", side);
    } else if (done.count < FEWEST_REPEATS) {
        note(notes, "there is no %s end, since %s", side, effort_excuse(&allowed));
    } else if (!isfinite(mean_of(done.objective, done.count))) {
        note(notes, "there is no %s end, since some fresh scenario is unbounded", side);
    } else {
        part[PROXILP_INTERVAL_ESTIMATE] = mean_of(done.objective, done.count);
        *end = part[PROXILP_INTERVAL_ESTIMATE] +
               (e->settings->model.maximise ? -1 : 1) * margin_of(done.objective, done.count);
    }
    return error;
}

static proxilp_error *find_ends(estimator *e, const proxilp_result *result) {
    bool maximise = e->settings->model.maximise;
    double *lower = &e->interval->part[PROXILP_INTERVAL_LOWER],
           *upper = &e->interval->part[PROXILP_INTERVAL_UPPER];
    proxilp_error *error = find_pessimistic_end(e, result, maximise ? lower : upper);
    if (!error)
        error = find_optimistic_end(e, result, maximise ? upper : lower);
    if (e->met_infeasible)
        *lower = *upper = NAN;
    /* Chance can cross the ends, and the span between them is then the better guess. */
    if (*lower > *upper) {
        double least = *upper;
        *upper = *lower;
        *lower = least;
    }
    return error;
}

static proxilp_error *fill(estimator *e, bool draws, const proxilp_result *result) {
    e->interval->part[PROXILP_INTERVAL_SIZE] = e->sampling.size;
    e->interval->part[PROXILP_INTERVAL_SEED] = (double)e->sampling.seed;
    name_table *notes = &e->interval->notes;
    if (e->settings->model.soft_row_count > 0)
        note(notes, "there is no interval under `chance` or `expected`");
    else if (result->status == PROXILP_INFEASIBLE)
        note(notes, "the sample is infeasible, and so the whole model is");
    else if (result->status == PROXILP_UNBOUNDED)
        note(notes, "there is no interval, since the sample is unbounded");
    else if (draws)
        return find_ends(e, result);
    else
        note(notes, "the interval has not been worked out");
    return NULL;
}

proxilp_error *interval_attach(const effort *effort, sampling sampling, bool draws, proxilp_result *result) {
    estimator e = {.effort = effort,
                   .settings = effort->settings,
                   .sampling = sampling,
                   .sampler_lock = PTHREAD_MUTEX_INITIALIZER,
                   .interval = interval_new()};
    if (!e.interval)
        return proxilp_error_no_memory();
    proxilp_error *error = fill(&e, draws, result);
    annex_release(error ? &e.interval->annex : result->interval);
    if (!error)
        result->interval = &e.interval->annex;
    return error;
}
