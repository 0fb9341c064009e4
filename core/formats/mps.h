/* The MPS reader, whose result is also the core of an SMPS model. */
#ifndef PROXILP_FORMATS_MPS_H
#define PROXILP_FORMATS_MPS_H

#include "core/formats/letter_case.h"
#include "core/formats/sheet.h"

/* Our writer's note on a maximisation, which the reader undoes. No keyword for it suits all solvers. */
#define MPS_NEGATED_COMMENT "* The costs are negated, to write a maximisation as a minimisation."

typedef struct {
    sheet program;
    name_span objective;  /* of length 0 when there is none */
    name_table free_rows; /* all N rows; they are not in the sheet */
    name_span rhs_set, range_set, bound_set;
    char *kind;          /* of each row: E, L or G; from an LP file also R, for two sides */
    double *rhs, *range; /* of each row; `range` is NULL without RANGES, and holds NaN for none */
    bool negated, repeats;
} mps_file;

/* The core of an SMPS model may mix letter cases, and its sheet is never by columns. Release the file in any
 * case. */
proxilp_error *mps_parse(const proxilp_text *text, const proxilp_limits *limits, bool is_core,
                         mps_file *file);
void mps_release(mps_file *file);
/* For the columns and rows of the file. */
speller mps_speller(const mps_file *file);
/* Adds the warning that repeated entries were added up. */
proxilp_error *mps_warn_of_repeats(proxilp_model *model);

/* The sides that a row's kind, right-hand side and range (or NaN) give. False when they would be rounded. */
bool mps_row_sides(char kind, double rhs, double range, double *lower, double *upper);

proxilp_error *mps_read(const proxilp_text *text, const proxilp_limits *limits, proxilp_model **model);

#endif
