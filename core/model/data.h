/* How a model is stored. Only core/model includes this. */
#ifndef PROXILP_MODEL_DATA_H
#define PROXILP_MODEL_DATA_H

#include <math.h>

#include "core/base/array.h"
#include "core/base/tolerance.h"
#include "core/model/model.h"

enum { LIMIT_COUNT = PROXILP_LIMIT_JSON_NESTING + 1, CHANGE_KINDS = PROXILP_CHANGE_ROW_UPPER + 1 };

struct proxilp_limits {
    int64_t value[LIMIT_COUNT];
};

typedef struct {
    proxilp_change kind;
    int row, column;
    int stage, slot; /* set by finishing; `slot` is the place in the template's array of this kind */
    double value;
} template_change;

enum { NO_STAGE = -1 };

static inline bool changes_row(const template_change *change) {
    return change->kind >= PROXILP_CHANGE_COEFFICIENT;
}

typedef struct {
    int parent;
    int name;      /* in node_names, or -1 */
    int first_set; /* its sets end where those of the next node begin */
    double weight;
} scenario_node;

/* Finishing sorts the template by stage and the nodes breadth first, and hands inherited sets down. */
typedef struct {
    int stages;
    int *column_stage, *row_stage;
    int *column_origin, *row_origin;     /* the numbers before sorting, by which names are found */
    int *template_column, *template_row; /* where each stage begins in the template */
    int *stage_node, *stage_column, *stage_row, *parent;

    template_change *changes;
    int *set_start;
    int change_count, sets;
    size_t change_capacity, set_capacity;
    bool changes_columns, changes_rows;

    scenario_node *node; /* with one more at the end, which closes the last list of sets */
    int *node_set;
    int nodes;
    size_t node_capacity, node_set_capacity;
    name_table node_names;
    double total_probability;
    char probability_warning[160];

    model_soft_row *soft_rows;            /* until finishing, `place` is the row's number as it was added */
    const model_soft_row **last_soft_row; /* for each row of the template, or NULL */
    double *chance_levels;
    size_t soft_row_capacity, chance_capacity;
} scenario_data;

/* The flat program, or the template of a scenario model. */
struct model_data {
    proxilp_limits limits;
    bool finished;
    char *name;
    name_table warnings;

    int columns, rows;
    size_t column_capacity, row_capacity;
    double *cost, *lower, *upper, *row_lower, *row_upper;
    bool *integer;
    bool integer_apart_from_costs;
    int *default_integers, default_integer_count;
    size_t default_integer_capacity;

    /* Loose entries, until they become the matrix by rows. */
    int entries;
    size_t entry_capacity;
    int *entry_row, *entry_column;
    double *entry_value;
    int *start, *index;
    double *value;

    name_table column_names, row_names;
    bool column_names_differ, row_names_differ;

    proxilp_structure structure;
    int structure_count;
    int *structure_values, *structure_stage;

    int start_count;
    int *start_column; /* NULL when the start has every column */
    double *start_x;
    int64_t *start_whole; /* may be NULL */

    scenario_data *scenario; /* NULL in a flat model */
};
typedef struct model_data model_data;

static inline double as_lower(double bound) {
    return fabs(bound) >= NO_BOUND_FROM ? -INFINITY : bound;
}

static inline double as_upper(double bound) {
    return fabs(bound) >= NO_BOUND_FROM ? INFINITY : bound;
}

proxilp_error *require_unfinished(const proxilp_model *model);
proxilp_error *require_template(const proxilp_model *model);
proxilp_error *require_index(const char *what, int index, int count);
proxilp_error *require_valid_name(const char *name);

/* Turns the loose entries into the matrix, unless there is one. */
proxilp_error *matrix_finish(proxilp_model *model);
/* Makes unsorted rows of the entries. False without memory. */
bool matrix_assemble(model_data *data, const int *row, const int *column, const double *value, int count);
/* Sorts the rows, and adds up repeated entries. */
proxilp_error *matrix_tidy(proxilp_model *model, bool keep_zeros);

proxilp_error *structure_finish(proxilp_model *model);

proxilp_error *template_finish(proxilp_model *model);
proxilp_error *scenario_finish(proxilp_model *model);
void scenario_free(scenario_data *scenario);
proxilp_error *soft_rows_finish(proxilp_model *model);

/* The names that the template's own columns and rows have, or get by default. */
const char *template_column_name(const model_data *data, int column, char buffer[PROXILP_NAME_SIZE]);
const char *template_row_name(const model_data *data, int row, char buffer[PROXILP_NAME_SIZE]);
proxilp_error *naming_finish(proxilp_model *model);

bool model_costs_are_whole(const proxilp_model *model);

#endif
