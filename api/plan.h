/* A stored solution as input: the plan of an evaluation, or a start. It may be a result or a job in JSON, an
 * object of names and values, CSV, or MIPLIB's .sol. */
#ifndef PROXILP_API_PLAN_H
#define PROXILP_API_PLAN_H

#include "api/request.h"

/* The first stage of a model with scenarios, for free(). Names that do not belong to it may give a warning.
 */
proxilp_error *plan_read(const api_file *file, const proxilp_limits *limits, proxilp_model *model,
                         double **plan);

/* Makes it the model's start. Of a solution for other scenarios, only the first stage is kept. */
proxilp_error *plan_read_as_start(const api_file *file, const proxilp_limits *limits, proxilp_model *model);

#endif
