/* The public ways into a solve. */
#include "core/decision/integrality_hint.h"
#include "core/decision/interval.h"
#include "core/decision/prices.h"
#include "core/decision/report.h"
#include "core/risk/risk.h"
#include "core/solve/result.h"

/* The first sample leaves the rest of a time limit to the interval. */
#define FIRST_SAMPLE_SHARE 0.5

int proxilp_model_plan_columns(const proxilp_model *model) {
    return model->tree.stages > 1 ? model->tree.stage_column[1] : -1;
}

static proxilp_error *check_sampling(const solve_settings *settings, sampling sampling) {
    if (!sampling.sampler)
        return sampling.size == 0
                   ? NULL
                   : proxilp_error_new(PROXILP_ERROR_MISUSE, "option sample needs proxilp_solve_sample");
    if (sampling.size == 0 || settings->model.tree.stages != 2)
        return proxilp_error_new(PROXILP_ERROR_MISUSE,
                                 "a sampled solve needs two stages and the option sample");
    if (fixes_later_stages(settings))
        return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION,
                                 "with option sample, option fix takes only columns of the first stage");
    return NULL;
}

static proxilp_error *attach_findings(const effort *effort, sampling sampling, bool reports, bool solves,
                                      proxilp_result *result) {
    proxilp_error *error = sampling.sampler ? interval_attach(effort, sampling, solves, result) : NULL;
    return error || !reports ? error : report_attach(effort, solves, result);
}

/* The solve is never lost to what follows it: a caller that stops waiting has been shown its result, and a
 * later error is only a warning. */
static proxilp_error *judge(const effort *effort, sampling sampling, bool reports, proxilp_result *result) {
    proxilp_error *error = attach_findings(effort, sampling, reports, false, result);
    if (error)
        return error;
    control_show_progress(effort->control, result);
    error = attach_findings(effort, sampling, reports, true, result);
    if (error)
        result_warn(result, "the work after the solve failed: %s", proxilp_error_message(error));
    proxilp_error_free(error);
    result->seconds = effort_seconds(effort);
    return NULL;
}

static proxilp_error *solve_and_judge(const effort *effort, sampling sampling, bool reports,
                                      proxilp_result **result) {
    solve_settings first = *effort->settings;
    if (sampling.sampler && first.model.soft_row_count == 0)
        first.time_limit *= FIRST_SAMPLE_SHARE;
    proxilp_error *error = risk_solve(&first, effort->control, result);
    if (error)
        return error;
    integrality_explain(&first, effort->control, *result);
    return sampling.sampler || reports ? judge(effort, sampling, reports, *result) : NULL;
}

static proxilp_error *solve(const proxilp_model *model, const proxilp_options *options,
                            const proxilp_control *control, sampling sampling, proxilp_result **result) {
    *result = NULL;
    solve_settings settings;
    proxilp_error *error = settings_resolve(model, options, &settings);
    if (error)
        return error;
    sampling.size = (int)proxilp_options_get(options, "sample");
    sampling.seed = (uint64_t)proxilp_options_get(options, "seed");
    solve_totals totals = {0};
    settings.totals = &totals;
    effort effort = {0};
    error = check_sampling(&settings, sampling);
    if (!error)
        error = effort_begin(&effort, &settings, control);
    if (!error)
        error = solve_and_judge(&effort, sampling, proxilp_options_get(options, "report") != 0, result);
    if (error) {
        proxilp_result_free(*result);
        *result = NULL;
    } else {
        result_take_totals(*result, &totals);
    }
    effort_end(&effort);
    settings_release(&settings);
    return error;
}

proxilp_error *proxilp_solve(const proxilp_model *model, const proxilp_options *options,
                             proxilp_control *control, proxilp_result **result) {
    return solve(model, options, control, (sampling){0}, result);
}

proxilp_error *proxilp_solve_sample(const proxilp_model *sample, proxilp_sampler *sampler, void *context,
                                    const proxilp_options *options, proxilp_control *control,
                                    proxilp_result **result) {
    return solve(sample, options, control, (sampling){.sampler = sampler, .context = context}, result);
}

proxilp_error *proxilp_solve_relaxation(const proxilp_model *model, const proxilp_options *options,
                                        proxilp_control *control, proxilp_result **result) {
    *result = NULL;
    solve_settings settings;
    proxilp_error *error = settings_resolve(model, options, &settings);
    if (error)
        return error;
    settings.relaxed = true;
    error = risk_solve(&settings, control, result);
    settings_release(&settings);
    return error;
}
