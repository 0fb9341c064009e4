/* A report and a confidence interval for a person to read. */
#ifndef PROXILP_SERVER_REPORT_TEXT_H
#define PROXILP_SERVER_REPORT_TEXT_H

#include "proxilp.h"

void report_print(FILE *out, const proxilp_model *model, const proxilp_report *report);
void interval_print(FILE *out, const proxilp_interval *interval);

#endif
