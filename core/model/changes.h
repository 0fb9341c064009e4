/* A model as it is stored: a template, and the changes of each node. A flat model is its own template. */
#ifndef PROXILP_MODEL_CHANGES_H
#define PROXILP_MODEL_CHANGES_H

#include "core/base/list.h"
#include "core/base/program.h"
#include "core/model/model.h"

typedef struct {
    program program; /* costs are in the model's sense and not weighed, and entries may be zero */
    /* Stage t has the columns first_column[t] .. first_column[t + 1] - 1. All four are NULL in a flat model.
     */
    const int *first_column, *first_row;
    const int *column_stage, *row_stage;
} model_template;

model_template model_get_template(const proxilp_model *model);

typedef struct {
    proxilp_change kind;
    int row, column; /* -1 where the kind has none */
    int slot;        /* the column, the entry or the row: its place in the template's array of this kind */
    double value;
} model_change;

typedef LIST(model_change) change_list;

/* Replaces the list by the changes to the node's own stage. A later one wins. False without memory. */
bool model_list_changes(const proxilp_model *model, int node, change_list *list);

/* An empty model under the same limits, or NULL without memory. */
proxilp_model *model_new_under_limits(const proxilp_model *model);

#endif
