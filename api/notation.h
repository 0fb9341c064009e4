/* Decides between the decimal point and the decimal comma in a table. */
#ifndef PROXILP_API_NOTATION_H
#define PROXILP_API_NOTATION_H

#include "api/csv.h"

/* What the numbers that have only one reading show about those that have two, such as 1,234. */
typedef struct {
    char separator; /* of the table's cells */
    bool has_fractions[CSV_NOTATIONS], has_groups[CSV_NOTATIONS];
} notation_evidence;

/* Call it for every number of the table before reading any. */
void notation_observe(notation_evidence *evidence, csv_cell cell);
proxilp_error *notation_read(const notation_evidence *evidence, csv_cell cell, double *number);

#endif
