/* What the two halves of the LP reader share: lp_data.c reads the sections, and lp_file.c makes them a model.
 */
#ifndef PROXILP_FORMATS_LP_READER_H
#define PROXILP_FORMATS_LP_READER_H

#include "core/formats/lp_file.h"

/* Xpress writes an SOS as a row that ends in "= S1" or "= S2". */
typedef struct {
    int rows, column;
    place where;
} lp_set_rows;

typedef struct {
    lp_tokens tokens;
    mps_file *file;
    sheet *program; /* the file's */
    name_table labels;
    int *label; /* of each row, or -1 */
    int label_room, kind_room;
    bool repeats_label;
    bool in_list, list_is_indented; /* of Generals or Binaries */
    /* In a flowing text lines mean nothing: a keyword is one anywhere, and a number ends a constraint. */
    bool flowing, has_inline_keyword;

    /* The first of each thing that may not mean what its writer meant. */
    int only_listed;      /* a column that first appears in a list, or -1 */
    name_span numbered;   /* such as plant-1 */
    name_span hyphenated; /* such as plant-north, which is doubtful only if other signs have spaces */
    bool has_spaced_sign;
    name_span keyword_column; /* a keyword that ends the line of a constraint */
    int64_t bare_line;        /* of a constraint with neither a label nor a left side */
    lp_set_rows set_rows[2];
} lp_reader;

proxilp_error *lp_read_sections(lp_reader *reader);

#endif
