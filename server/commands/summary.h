/* A result for a person to read. */
#ifndef PROXILP_SERVER_SUMMARY_H
#define PROXILP_SERVER_SUMMARY_H

#include "api/request.h"

void summary_print(FILE *out, const api_request *request, const proxilp_result *result);

/* One line on a solve that is running. `result` is NULL before it has reported anything. */
enum { SUMMARY_LINE_SIZE = 160 };
void summary_progress(const proxilp_result *result, double seconds, char line[SUMMARY_LINE_SIZE]);

/* The table of the option `log`. A line needs a result, or NULL as above. */
void summary_log_heading(FILE *out);
void summary_log_line(FILE *out, const proxilp_result *result, double seconds);

#endif
