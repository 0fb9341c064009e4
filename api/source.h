/* The files of a request, open. They give the whole model, samples of it, or a long table part by part. */
#ifndef PROXILP_API_SOURCE_H
#define PROXILP_API_SOURCE_H

#include "api/request.h"
#include "api/table.h"

/* With `copies`, the source does not refer to the files. It is NULL after an error. */
proxilp_error *source_open(const api_file *files, int count, const proxilp_limits *limits, bool copies,
                           api_source **source);
void source_close(api_source *source);

/* A key of a JSON model, such as "options"; absent in the other formats. */
doc_value source_member(const api_source *source, const char *key);
bool source_has_table(const api_source *source);

/* Each model is finished, and has no start. */
proxilp_error *source_read(api_source *source, proxilp_model **model);
/* A proxilp_sampler. */
proxilp_error *source_sample(void *source, int size, uint64_t seed, proxilp_model **sample);

/* For a table: a model with its first line alone, and how many lines there are. */
proxilp_error *source_read_head(api_source *source, proxilp_model **head, int *lines);

/* Where a walk through a table's lines stands. */
typedef struct {
    const api_source *source;
    int lines_each;
    bool normalises;
    table_line last; /* all zero at the start */
} source_walk;

/* A proxilp_part_source. */
proxilp_error *source_next_part(void *walk, proxilp_model **part, double *probability);

#endif
