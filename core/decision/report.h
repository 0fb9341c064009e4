/* The option `report`. */
#ifndef PROXILP_DECISION_REPORT_H
#define PROXILP_DECISION_REPORT_H

#include "core/decision/effort.h"

/* Attaches the report to the result of the effort's model, in place of any other. Without `compares`, it
 * holds only what takes no solve. */
proxilp_error *report_attach(const effort *effort, bool compares, proxilp_result *result);

#endif
