/* The members of the result object that judge its plan. Each function starts with a comma. */
#ifndef PROXILP_API_REPORT_JSON_H
#define PROXILP_API_REPORT_JSON_H

#include "api/writer.h"

/* `first_stage`, from a plan. */
void put_plan_values(writer *writer, const proxilp_model *model, const proxilp_plan *plan);
/* `scenarios`, of a report that lists them. This one alone has no comma before it. */
void put_evaluated_scenarios(writer *writer, const proxilp_report *report);
void put_report(writer *writer, const proxilp_model *model, const proxilp_report *report);
void put_sample(writer *writer, const proxilp_interval *interval);

#endif
