/* The flat program in the terms that every reader of MPS and LP agrees on: plain names, no objective
 * constant, and whole bounds on integer columns. */
#ifndef PROXILP_FORMATS_EXPORT_H
#define PROXILP_FORMATS_EXPORT_H

#include "core/model/model.h"
#include "proxilp/files.h"

/* Copies the name with whatever the format cannot hold replaced. `room` counts the terminator. */
typedef void name_speller(const char *name, char *spelt, size_t room);

enum { EXPORT_NAME_SIZE = 100 }; /* CBC takes no longer name in an LP file */

typedef struct {
    const proxilp_model *model;
    name_speller *spell;
    /* The model's columns, then one fixed at 1 if there is a constant to carry, or no other column. */
    int columns;
    double *cost, *lower, *upper;
    bool *integer;
    /* Distinct. The rows' are the model's, then the objective's, then any added. */
    name_table column_names, row_names;
    proxilp_row_reader *rows;
} export_view;

/* Release the view in any case. */
proxilp_error *export_open(export_view *view, const proxilp_model *model, name_speller *spell);
/* Releases the view. Returns `error`, or else any failure to write the file. */
proxilp_error *export_close(export_view *view, FILE *file, proxilp_error *error);
/* Names a further row after `base`. Returns the name's number, or NAME_NO_MEMORY. */
int export_add_row_name(export_view *view, const char *base);

typedef struct {
    char text[PROXILP_NUMBER_SIZE];
} number_text;

/* Infinities are "inf" and "-inf". */
number_text export_number(double value);

#endif
