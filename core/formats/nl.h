/* AMPL's .nl format, as text and binary, for linear models. */
#ifndef PROXILP_FORMATS_NL_H
#define PROXILP_FORMATS_NL_H

#include "core/formats/sheet.h"

/* Whether the bytes open an .nl file of the form: 'g' for text, 'b' for binary. */
bool nl_recognise(const char *data, size_t size, char form);

/* `text` is one of the texts, and any others are its .col and .row files. */
proxilp_error *nl_read(const proxilp_text *text, int count, proxilp_text *const *texts,
                       const proxilp_limits *limits, proxilp_model **model);

enum { NL_MOST_OPTIONS = 9 };

typedef struct {
    /* AMPL's own, which the .sol file repeats. */
    int option_count, options[NL_MOST_OPTIONS];
    bool has_tolerance;
    double tolerance;

    int columns, rows, objectives, logical_rows, complementary_rows;
    int entries, costs;
    int binaries, integers; /* the last columns, in this order */
    /* Columns that the writer counts as nonlinear come first: those of both the rows and the objective, of
     * the rows, and of the objective. Each group ends with its integers. */
    int nonlinear_end[3], nonlinear_integers[3];
} nl_header;

/* Reads the items of either form. After its first error it reads only zeros, so callers check now and then.
 */
typedef struct {
    place where;
    const char *next, *line_end, *end;
    bool binary, swapped;
    proxilp_error *error;
} nl_cursor;

/* nl_cursor.c */

/* Reads the header, and stops after it. */
nl_cursor nl_open(const proxilp_text *text, nl_header *header);
/* Takes the error, or NULL, and keeps the first. */
void nl_fail(nl_cursor *cursor, proxilp_error *error);
bool nl_at_end(nl_cursor *cursor);
/* A record is a line of the text form. Some open with a letter. */
void nl_next_record(nl_cursor *cursor);
char nl_next_letter(nl_cursor *cursor);
/* From 0 to end - 1. */
int nl_read_index(nl_cursor *cursor, const char *what, int64_t end);
/* `bytes` is its size in the binary form. */
double nl_read_whole(nl_cursor *cursor, size_t bytes);
double nl_read_finite(nl_cursor *cursor);
double nl_read_side(nl_cursor *cursor, sheet *program);
/* Any number, rounded if need be. */
double nl_read_hint(nl_cursor *cursor);
name_span nl_read_name(nl_cursor *cursor);

/* nl_names.c: puts the names of the texts other than `model` into the sheet, if they fit the header. */
proxilp_error *nl_read_names(int count, proxilp_text *const *texts, const proxilp_text *model,
                             const nl_header *header, sheet *program);

#endif
