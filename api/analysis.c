/* Placeholders that let the binary link until core/analysis exists. */
#include "api/output.h"

__attribute__((weak)) proxilp_error *
proxilp_analyze(const proxilp_model *model, const proxilp_options *options, proxilp_analysis **analysis) {
    (void)model;
    (void)options;
    *analysis = NULL;
    return proxilp_error_new(PROXILP_ERROR_UNSUPPORTED, "the analysis is not built yet");
}

__attribute__((weak)) void proxilp_analysis_free(proxilp_analysis *analysis) {
    (void)analysis;
}

bool api_write_analysis(FILE *out, const proxilp_model *model, const proxilp_analysis *analysis) {
    (void)out;
    (void)model;
    (void)analysis;
    return false;
}
