/* The names and values in a solution file, apart from any model. */
#ifndef PROXILP_API_SOLUTION_READER_H
#define PROXILP_API_SOLUTION_READER_H

#include "api/request.h"
#include "core/model/names.h"

typedef struct {
    double x;
    int64_t whole; /* the nearest integer, which is exact past 2^53 */
} solution_value;

typedef struct {
    name_table names; /* indexed */
    solution_value *values;
    size_t capacity;
    bool omits_zeros; /* as MIPLIB's form may */
} solution_file;

/* A file with no solution is an error. Release it after an error too. */
proxilp_error *solution_file_read(const api_file *file, const proxilp_limits *limits,
                                  solution_file *solution);
void solution_file_release(solution_file *solution);

/* The place of a column's value, under any spelling that the formats give its name; or NAME_MISSING. */
int solution_file_find(const solution_file *solution, const char *name);

#endif
