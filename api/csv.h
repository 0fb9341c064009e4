/* The cells and numbers of a CSV file, as spreadsheets save them. */
#ifndef PROXILP_API_CSV_H
#define PROXILP_API_CSV_H

#include "proxilp.h"

typedef struct {
    const char *at, *end;
    int line;       /* of `at`, from 1 */
    char separator; /* '\n' where a record has only one cell */
} csv_cursor;

/* Without its quotes and the blanks around it. */
typedef struct {
    const char *text;
    size_t length;
    bool quoted;
} csv_cell;

/* Reads one cell. False when it was the last of its record. */
bool csv_next_cell(csv_cursor *cursor, csv_cell *cell);
/* Moves past records whose cells are all empty. False at the end of the text. */
bool csv_find_record(csv_cursor *cursor);
void csv_skip_record(csv_cursor *cursor);

/* The cell as one line of text, cut to PROXILP_NAME_LIMIT bytes. Returns `text`. */
char *csv_cell_text(csv_cell cell, char text[PROXILP_NAME_SIZE]);

typedef enum { CSV_DECIMAL_POINT, CSV_DECIMAL_COMMA, CSV_NOTATIONS } csv_notation;

/* Reads a number in which the other mark may group thousands. It may have a currency or a percent sign.
 * The codes are those of proxilp_parse_number. */
proxilp_code csv_number(csv_cell cell, csv_notation notation, double *number);

#endif
