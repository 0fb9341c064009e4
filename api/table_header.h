/* Finds the header of a table of scenarios, and what each of its columns means. */
#ifndef PROXILP_API_TABLE_HEADER_H
#define PROXILP_API_TABLE_HEADER_H

#include "api/csv.h"
#include "api/template_form.h"

/* A column's role is one of these, or the number of a parameter. */
enum { COLUMN_NAME = -1, COLUMN_PROBABILITY = -2, COLUMN_SPARE = -3 };

typedef struct {
    csv_cell title;
    int role;
} table_column;

typedef struct {
    int line, count;
    table_column *columns; /* from malloc */
    csv_cursor body;       /* what follows the header */
} table_header;

/* The set of texts that could be titles, for header_may_name. NULL without memory. */
json_t *header_list_candidates(const proxilp_text *text);
/* The function of a name_test, whose context is that set. */
bool header_may_name(void *candidates, const char *name);

proxilp_error *header_find(const proxilp_text *text, const template_form *template, table_header *header);

#endif
