/* The public ways into a solve. */
#include "core/decision/integrality.h"
#include "core/risk/risk.h"

static proxilp_error *solve(const proxilp_model *model, const proxilp_options *options,
                            const proxilp_control *control, bool relaxed, proxilp_result **result) {
    *result = NULL;
    solve_settings settings;
    proxilp_error *error = settings_resolve(model, options, &settings);
    if (error)
        return error;
    settings.relaxed = relaxed;
    error = risk_solve(&settings, control, result);
    if (!error)
        integrality_explain(&settings, control, *result);
    settings_release(&settings);
    return error;
}

proxilp_error *proxilp_solve(const proxilp_model *model, const proxilp_options *options,
                             proxilp_control *control, proxilp_result **result) {
    return solve(model, options, control, false, result);
}

proxilp_error *proxilp_solve_relaxation(const proxilp_model *model, const proxilp_options *options,
                                        proxilp_control *control, proxilp_result **result) {
    return solve(model, options, control, true, result);
}
