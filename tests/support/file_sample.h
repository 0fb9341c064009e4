/* Reads files given as strings, and spells out what they hold, for tests to compare with one string.
 *
 *     max 7; x 3 [0,1] int, y -1 [0,inf]; cap [-inf,6] 1 x 2 y; warning: ...
 *
 * gives the sense and the constant, each column with its cost and bounds, then each row and warning.
 * A refusal is its code and message, such as "syntax_error: f1, line 3: ...". */
#ifndef PROXILP_TESTS_FILE_SAMPLE_H
#define PROXILP_TESTS_FILE_SAMPLE_H

#include "proxilp.h"

/* The list of files ends with NULL. They are named f1, f2, ... */
proxilp_error *sample_read(const char *const *files, const proxilp_limits *limits, proxilp_model **model);
/* The caller frees the string. */
char *sample_describe(const char *const *files, const proxilp_limits *limits);

/* Both fail the running test. */
void assert_files_read_as(const char *const *files, const char *expected);
void assert_files_mention(const char *const *files, const proxilp_limits *limits, const char *part);

#define FILES(...) ((const char *const[]){__VA_ARGS__, NULL})

#endif
