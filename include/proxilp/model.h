/* A model: optimise offset + cost.x with row_lower <= Ax <= row_upper and lower <= x <= upper.
 * Indices start at 0. A bound of magnitude 1e20 or more, INFINITY included, is no bound. */
#ifndef PROXILP_MODEL_H
#define PROXILP_MODEL_H

#include "base.h"

typedef struct proxilp_model proxilp_model;

typedef enum { PROXILP_MINIMIZE, PROXILP_MAXIMIZE } proxilp_sense;

/* ---- Building. After an error the model is good only for proxilp_model_free. ---- */

/* An empty model that keeps a copy of the limits, or NULL without memory. */
PROXILP_API proxilp_model *proxilp_model_new(const proxilp_limits *limits);
PROXILP_API void proxilp_model_free(proxilp_model *model);

/* A NULL array gives the default: cost 0, lower 0, no upper bound, integer. */
PROXILP_API proxilp_error *proxilp_model_add_columns(proxilp_model *model, int count, const double *cost,
                                                     const double *lower, const double *upper,
                                                     const bool *integer);
/* A NULL array gives no bound on that side. */
PROXILP_API proxilp_error *proxilp_model_add_rows(proxilp_model *model, int count, const double *lower,
                                                  const double *upper);

/* Entries of rows and columns that exist, in any order. Repeated ones add up, and zeros are dropped. */
PROXILP_API proxilp_error *proxilp_model_add_entries(proxilp_model *model, int count, const int *row,
                                                     const int *column, const double *value);
/* The whole matrix at once, after all rows and columns, in place of proxilp_model_add_entries. Row (or
 * column) k holds the entries start[k] .. start[k + 1] - 1, under the same rules. */
PROXILP_API proxilp_error *proxilp_model_set_matrix_by_rows(proxilp_model *model, const int *start,
                                                            const int *column, const double *value);
PROXILP_API proxilp_error *proxilp_model_set_matrix_by_columns(proxilp_model *model, const int *start,
                                                               const int *row, const double *value);

/* Each call names the next column (or row). Name all or none: the defaults are x0, x1, ... and r0, r1, ...
 * Names are UTF-8, and proxilp_model_finish refuses a repeated one. */
PROXILP_API proxilp_error *proxilp_model_add_column_name(proxilp_model *model, const char *name);
PROXILP_API proxilp_error *proxilp_model_add_row_name(proxilp_model *model, const char *name);

/* These four may also be called on a finished model. */
PROXILP_API proxilp_error *proxilp_model_set_name(proxilp_model *model, const char *name);
PROXILP_API proxilp_error *proxilp_model_set_offset(proxilp_model *model, double offset);
PROXILP_API void proxilp_model_set_sense(proxilp_model *model, proxilp_sense sense);
/* A remark on how the input was read. Every result repeats it. */
PROXILP_API proxilp_error *proxilp_model_add_warning(proxilp_model *model, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* The structure of a flat model, when it should not be detected. Call it after the last column. */
typedef enum {
    PROXILP_STRUCTURE_NONE,
    PROXILP_STRUCTURE_FIRST_STAGE, /* a list of columns */
    PROXILP_STRUCTURE_STAGE,       /* for each column, its stage; the least is decided first */
    PROXILP_STRUCTURE_PARENT       /* for each column, its parent in an elimination forest, or -1 */
} proxilp_structure;

PROXILP_API proxilp_error *proxilp_model_set_structure(proxilp_model *model, proxilp_structure form,
                                                       int count, const int *values);

/* ---- The scenario form ----
 * The columns and rows given above become a template, and each node of a tree gets a copy of those of its
 * stage. Node 0 is the root, at stage 0; a child is one stage later; the leaves are the scenarios, and lie at
 * the last stage. A row may use columns of its own and earlier stages, which are then its ancestors'.
 *
 * The flat program lists the nodes breadth first (children by their parent's place, then in the order of
 * adding), each with its columns and rows in template order. Below the root they are named NAME@NODE. */

/* After the last column and row. Stages start at 0; `row_stage` may be NULL, which puts each row at the
 * latest stage among its columns. */
PROXILP_API proxilp_error *proxilp_model_set_stages(proxilp_model *model, const int *column_stage,
                                                    const int *row_stage);

typedef enum {
    PROXILP_CHANGE_COST,        /* of a column, before the node's probability weighs it */
    PROXILP_CHANGE_LOWER,       /* of a column */
    PROXILP_CHANGE_UPPER,       /* of a column */
    PROXILP_CHANGE_COEFFICIENT, /* of a row and a column; the template need not have the entry */
    PROXILP_CHANGE_ROW_LOWER,
    PROXILP_CHANGE_ROW_UPPER
} proxilp_change;

/* Opens a set of changes, which any number of nodes may share. Sets are numbered from 0. */
PROXILP_API proxilp_error *proxilp_model_add_change_set(proxilp_model *model, int *set);
/* Adds to the set opened last a number that replaces the template's. An index that the kind does not use
 * is ignored. A coefficient belongs to its row's stage. */
PROXILP_API proxilp_error *proxilp_model_add_change(proxilp_model *model, proxilp_change kind, int row,
                                                    int column, double value);

/* Adds a child of `parent`; nodes are numbered from 1 in the order of adding. `node` may be NULL.
 *
 * `probability` is that of the whole path, and counts at a leaf alone: the root weighs 1, and any other node
 * the sum of its leaves. proxilp_model_finish warns when the leaves do not sum to 1. Without a name, the
 * k-th leaf is S<k> and the k-th inner node N<k>, from 1 in the flat order. Names must differ within a stage.
 *
 * A change holds in this node and below it, and a later or deeper one wins. A change to an earlier stage
 * than the node's is refused. */
PROXILP_API proxilp_error *proxilp_model_add_node(proxilp_model *model, int parent, const char *name,
                                                  double probability, int set_count, const int *sets,
                                                  int *node);

/* A chance constraint: these rows of the template hold together in scenarios that have at least this share
 * of the probability, and need not hold in the others. None may be in the first stage. */
PROXILP_API proxilp_error *proxilp_model_add_chance(proxilp_model *model, int count, const int *rows,
                                                    double probability);
/* This row of the template holds for the mean over the nodes of its stage, not in each. */
PROXILP_API proxilp_error *proxilp_model_add_expected(proxilp_model *model, int row);

/* Validates the model and ends its building. Everything below needs a finished model. */
PROXILP_API proxilp_error *proxilp_model_finish(proxilp_model *model);

/* Rescales the scenarios' probabilities to sum to 1. A flat model stays as it is. */
PROXILP_API void proxilp_model_normalize_probabilities(proxilp_model *model);

/* ---- A known solution, which a solve uses when it is feasible. Each call replaces the one before. ---- */

/* A value for every column. `whole` may be NULL; otherwise it gives the integer columns exactly. */
PROXILP_API proxilp_error *proxilp_model_set_start(proxilp_model *model, int count, const double *x,
                                                   const int64_t *whole);
/* Values for some columns, usually the first stage; the solve completes them. */
PROXILP_API proxilp_error *proxilp_model_set_start_by_name(proxilp_model *model, int count,
                                                           const char *const *names, const double *values);
/* The number of columns in the start, and the k-th of them with its value. */
PROXILP_API int proxilp_model_start_count(const proxilp_model *model);
PROXILP_API int proxilp_model_start_entry(const proxilp_model *model, int k, double *value, int64_t *whole);

/* ---- Reading the flat program, which a scenario model makes on demand. No bound is +-INFINITY. ---- */

PROXILP_API int proxilp_model_rows(const proxilp_model *model);
PROXILP_API int proxilp_model_columns(const proxilp_model *model);
PROXILP_API int64_t proxilp_model_nonzeros(const proxilp_model *model);
/* 0 for a flat model. */
PROXILP_API int proxilp_model_scenarios(const proxilp_model *model);
/* "" when it has none. */
PROXILP_API const char *proxilp_model_name(const proxilp_model *model);
PROXILP_API proxilp_sense proxilp_model_sense(const proxilp_model *model);
PROXILP_API double proxilp_model_offset(const proxilp_model *model);
/* All columns, costs, coefficients and bounds are integers, so the model is solved with no tolerance. */
PROXILP_API bool proxilp_model_is_pure_integer(const proxilp_model *model);
PROXILP_API int proxilp_model_warning_count(const proxilp_model *model);
PROXILP_API const char *proxilp_model_warning(const proxilp_model *model, int k);
/* The structure as it was given. `values` stays the model's. */
PROXILP_API proxilp_structure proxilp_model_structure(const proxilp_model *model, int *count,
                                                      const int **values);

/* Columns first .. first + count - 1, with costs weighed by probability. Any array may be NULL. */
PROXILP_API void proxilp_model_get_columns(const proxilp_model *model, int first, int count, double *cost,
                                           double *lower, double *upper, bool *integer);

/* Reads rows, fastest in order. One for each thread; NULL without memory. */
typedef struct proxilp_row_reader proxilp_row_reader;
PROXILP_API proxilp_row_reader *proxilp_row_reader_new(const proxilp_model *model);
PROXILP_API void proxilp_row_reader_free(proxilp_row_reader *reader);
/* Returns the number of entries, which come by rising column and last until the next call. */
PROXILP_API int proxilp_row_reader_get(proxilp_row_reader *reader, int row, const int **columns,
                                       const double **values, double *lower, double *upper);

/* Room for any name with its terminator. Each part that is given has at most PROXILP_NAME_LIMIT bytes. */
#define PROXILP_NAME_LIMIT 1000
#define PROXILP_NAME_SIZE 2048

PROXILP_API bool proxilp_model_has_column_names(const proxilp_model *model);
PROXILP_API bool proxilp_model_has_row_names(const proxilp_model *model);
/* Each returns the model's own string, or one that it wrote into `buffer`. */
PROXILP_API const char *proxilp_model_column_name(const proxilp_model *model, int column,
                                                  char buffer[PROXILP_NAME_SIZE]);
PROXILP_API const char *proxilp_model_row_name(const proxilp_model *model, int row,
                                               char buffer[PROXILP_NAME_SIZE]);
PROXILP_API const char *proxilp_model_scenario_name(const proxilp_model *model, int scenario,
                                                    char buffer[PROXILP_NAME_SIZE]);
/* Looks up all the names in one pass over the columns. The error names one that is missing. */
PROXILP_API proxilp_error *proxilp_model_find_columns(const proxilp_model *model, int count,
                                                      const char *const *names, int *columns);

#endif
