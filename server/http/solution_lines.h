/* Sends a solution as CSV or in the sol format. The stored values hold all of "x" and then all "names", so
 * they are read at two places at once, and converted a batch of lines at a time as the client takes them. */
#ifndef PROXILP_SERVER_SOLUTION_LINES_H
#define PROXILP_SERVER_SOLUTION_LINES_H

#include "server/http/exchange.h"

typedef struct solution_lines solution_lines;

/* `format` is "csv" or "sol". Takes the values. */
void solution_lines_reply(exchange *exchange, const char *format, const char *summary, blob *values);
void solution_lines_free(solution_lines *lines);

#endif
