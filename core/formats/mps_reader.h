/* What the two halves of the MPS reader share: mps.c follows the sections, mps_data.c reads their lines. */
#ifndef PROXILP_FORMATS_MPS_READER_H
#define PROXILP_FORMATS_MPS_READER_H

#include "core/formats/mps.h"

typedef enum {
    SECTION_NONE,
    SECTION_SENSE,
    SECTION_OBJECTIVE_NAME,
    SECTION_ROWS,
    SECTION_COLUMNS,
    SECTION_RHS,
    SECTION_RANGES,
    SECTION_BOUNDS,
    SECTION_UNSUPPORTED
} mps_section;

/* Names are looked up a batch at a time, so that their cache misses overlap. */
enum { MPS_BATCH = 256 };

typedef struct {
    double value;
    int64_t line;
    int detail; /* the column of an entry, or the type of a bound */
} mps_pending;

/* Rows that share a name take its mentions in turn. That is clear only if each gets one. */
typedef struct {
    int next;     /* the row whose turn it is */
    int detail;   /* of the mention that opened the round */
    int64_t line; /* likewise; 0 when no round is open */
} mps_round;

typedef struct {
    line_reader lines;
    mps_file *file;
    mps_section section;
    name_span header; /* of the section */
    bool rows_closed, columns_closed, sense_given;
    bool scattered; /* a column came twice, so the reading must start again, not by columns */
    bool between_markers, is_core;
    speller names; /* used only for a core */
    int kind_room;
    name_span column_name; /* of the line before */
    int column;
    name_span ignored_set;
    int only_bounded;  /* how many columns first appear under BOUNDS; they are the last */
    mps_round *rounds; /* of each row, when some share a name */

    int waiting;
    name_span name[MPS_BATCH];
    mps_pending pending[MPS_BATCH];
} mps_reader;

/* Reads a line of ROWS, COLUMNS, RHS, RANGES or BOUNDS. */
proxilp_error *mps_read_data(mps_reader *reader);
/* Refuses a round that is still open, at the end of a section. */
proxilp_error *mps_close_rounds(mps_reader *reader);
/* Applies what waits. On failure, the reader's line is the one at fault. */
proxilp_error *mps_flush(mps_reader *reader);

#endif
