/* The structure of a model, and what follows from it for a solve. */
#ifndef PROXILP_ANALYSIS_H
#define PROXILP_ANALYSIS_H

#include "options.h"

typedef struct proxilp_analysis proxilp_analysis;

/* `options` may be NULL. The model must outlive the analysis. */
PROXILP_API proxilp_error *proxilp_analyze(const proxilp_model *model, const proxilp_options *options,
                                           proxilp_analysis **analysis);
PROXILP_API void proxilp_analysis_free(proxilp_analysis *analysis);

#endif
