/* A CSV file that holds the scenarios of a two-stage model, one a line. The table keeps nothing for each
 * line, so a long one can be walked in pieces. Once open it never changes, and any thread may use it. */
#ifndef PROXILP_API_TABLE_H
#define PROXILP_API_TABLE_H

#include "api/forms.h"

typedef struct table table;

/* Where a scenario stands. */
typedef struct {
    size_t start, end;     /* bytes of the text */
    int number, following; /* its line in the file, from 1, and the one after it */
    int place;             /* among the scenarios, from 1 */
    double probability;    /* as written, or an equal share; a caller may put another weight here */
} table_line;

/* Matches the header with the parameters of `root`, a model in the scenario form, and checks every line.
 * The document and the text must outlive the table, which is NULL after an error. */
proxilp_error *table_open(doc_value root, const proxilp_text *text, table **opened);
void table_close(table *table);

/* At least 1. */
int table_count(const table *table);
double table_total_probability(const table *table);

/* Moves to the next scenario, or from a line of all zeros to the first. False past the last. */
bool table_next(const table *table, table_line *line);
/* Its own name, or S<place>. Returns `name`. */
const char *table_line_name(const table *table, const table_line *line, char name[PROXILP_NAME_SIZE]);

/* A finished model with these lines as its scenarios, and the table's warnings. It has neither the start nor
 * the options of the document. A line may come more than once: a name that repeats gets #2, #3, ... */
proxilp_error *table_model(const table *table, const table_line *lines, int count,
                           const proxilp_limits *limits, proxilp_model **model);
/* Like scenario_form_read, with every line of the table. */
proxilp_error *table_form_read(const table *table, const proxilp_limits *limits, proxilp_model *model,
                               doc_value common[FORM_COMMON_COUNT]);

#endif
