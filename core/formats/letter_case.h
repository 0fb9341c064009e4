/* Names in another letter case, which published SMPS files have. */
#ifndef PROXILP_FORMATS_LETTER_CASE_H
#define PROXILP_FORMATS_LETTER_CASE_H

#include "core/formats/lines.h"

typedef enum { NAME_COLUMN, NAME_ROW, NAME_FREE_ROW, NAME_PERIOD, NAME_SCENARIO, NAME_KINDS } name_kind;

/* The names of a table in upper case, made when a name is first missed. */
typedef struct {
    name_table names;
    int *meaning; /* of each, in the table */
    int seen, room;
} folded_index;

enum { SPELLING_NOTE_SIZE = 200 };

/* Serves one reading of one file. The reader sets the tables, which may grow; the rest starts at zero. */
typedef struct {
    const name_table *table[NAME_KINDS];
    folded_index folded[NAME_KINDS];
    char first_note[SPELLING_NOTE_SIZE];
} speller;

/* A name that matches nothing exactly, but one thing in another letter case, means that thing. */
int speller_find(speller *names, name_kind kind, name_span name);
/* Notes, unless there is a note already, that a name was read as another. */
void spelling_note(char note[SPELLING_NOTE_SIZE], name_span written, name_span meant);
proxilp_error *speller_warn(const speller *names, const proxilp_text *text, proxilp_model *model);
void speller_release(speller *names);

#endif
