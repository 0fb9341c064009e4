/* Buffered text output, fast enough for millions of values. */
#ifndef PROXILP_API_WRITER_H
#define PROXILP_API_WRITER_H

#include "proxilp.h"

typedef struct {
    FILE *out;
    size_t used;
    bool failed;
    char buffer[16384];
} writer;

void writer_begin(writer *writer, FILE *out);
/* Flushes the writer's own buffer. False when any write failed. */
bool writer_end(writer *writer);

void put_bytes(writer *writer, const char *bytes, size_t size);
void put_text(writer *writer, const char *text);
/* A comma before every item but number 0. */
void put_separator(writer *writer, int item);
void put_integer(writer *writer, int64_t value);
/* A number that is not finite is null. */
void put_number(writer *writer, double value);
/* As a JSON string; NULL is null. */
void put_string(writer *writer, const char *text);

/* A column's value and the objective, as exact integers where they are such. */
void put_value(writer *writer, const proxilp_result *result, int column);
void put_objective(writer *writer, const proxilp_result *result);

typedef const char *name_source(const proxilp_model *model, int k, char buffer[PROXILP_NAME_SIZE]);
/* A JSON array with the names of `members`, or with NULL those of 0 .. count - 1. */
void put_names(writer *writer, const proxilp_model *model, name_source *source, const int *members,
               int count);

#endif
