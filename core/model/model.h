/* A finished model as the core reads it. Flat and scenario models look the same here: columns and rows have
 * their numbers in the flat program, which is never built. All of it is safe from any thread.
 *
 * From the public header: proxilp_model_get_columns (columns in bulk), proxilp_model_column_name and
 * _row_name, proxilp_model_find_columns, and proxilp_row_reader_new and _free. */
#ifndef PROXILP_MODEL_MODEL_H
#define PROXILP_MODEL_MODEL_H

#include "core/model/names.h"
#include "proxilp/model.h"

/* The scenario tree, breadth first: node 0 is the root, and the children of a node lie together. Each node
 * owns a range of columns and one of rows, which is as long in every node of its stage. */
typedef struct {
    int nodes, stages;       /* both 0 in a flat model */
    const int *parent;       /* -1 at the root */
    const int *stage_node;   /* stage t has the nodes stage_node[t] .. stage_node[t + 1] - 1 */
    const int *stage_column; /* likewise its columns, node after node */
    const int *stage_row;    /* and its rows */
} model_tree;

/* By how much the probability of a chance constraint may fall short, for the rounding of sums. */
#define CHANCE_SLACK 1e-9
enum { IN_THE_MEAN = -1 };

/* A row of the template that need not hold in every node. It may be in several chance constraints. */
typedef struct {
    int stage, place; /* among the rows of each node of that stage */
    int chance;       /* the number of its chance constraint, or IN_THE_MEAN under `expected` */
} model_soft_row;

struct proxilp_model {
    int rows, columns;
    int64_t nonzeros;
    int longest_row; /* no row has more entries */
    double offset;
    bool maximise;
    /* Every column is integer, and every cost, coefficient, side and bound is. The offset need not be. */
    bool pure_integer;

    model_tree tree;

    /* The given structure of a flat model, checked against the matrix. At most one is set, for each column.
     * Stages are 0, 1, ... with none left out; a given first stage is 0, and the rest 1. */
    const int *given_stage;
    const int *given_parent; /* an elimination forest: each row's columns lie on one path from a root */

    /* Readers give these rows as they are written. Only core/risk turns them into a program to solve. */
    const model_soft_row *soft_rows; /* those of one chance constraint lie together */
    const double *chance_levels;
    int soft_row_count, chance_count;

    double probability_scale; /* 1 unless normalised */
    struct model_data *data;  /* private to core/model */
};

typedef struct {
    double cost, lower, upper; /* the cost is in the model's sense, and weighed by probability */
    bool integer;              /* its bounds may still be fractional, or crossed */
} model_column;

/* For a few columns; proxilp_model_get_columns is much faster for many. */
model_column model_get_column(const proxilp_model *model, int column);

/* Entries come by rising column, with no zero and no column twice. A missing side is +-INFINITY. */
typedef struct {
    int count;
    const int *index;
    const double *value;
    double lower, upper;
} model_row;

/* The row lasts until the reader's next call; in a flat model it points into the model, and lasts as long.
 * Moving to another node costs as much as that node has changes. */
model_row model_read_row(proxilp_row_reader *reader, int row);

/* For a scenario model. */
typedef struct {
    int stage;
    int first_column, columns;
    int first_row, rows;
    double weight; /* its costs are the template's, or its own, times this */
} model_node;

model_node model_get_node(const proxilp_model *model, int node);
int model_node_of_column(const proxilp_model *model, int column);
int model_node_of_row(const proxilp_model *model, int row);
/* The costs of the node's own columns, not weighed. */
void model_node_costs(const proxilp_model *model, int node, double *cost);
/* The sum of the scenarios' weights. */
double model_total_probability(const proxilp_model *model);
/* Its probability as a share of the whole, whatever that sums to. */
double model_node_share(const proxilp_model *model, int node);
/* For a row of the flat program: NULL if it must always hold. */
const model_soft_row *model_find_soft_row(const proxilp_model *model, int row);

/* Each returns the model's own string, or one that it wrote into `buffer`. A stage's names have no @NODE. */
const char *model_node_name(const proxilp_model *model, int node, char buffer[PROXILP_NAME_SIZE]);
const char *model_stage_column_name(const proxilp_model *model, int stage, int place,
                                    char buffer[PROXILP_NAME_SIZE]);
const char *model_stage_row_name(const proxilp_model *model, int stage, int place,
                                 char buffer[PROXILP_NAME_SIZE]);

bool model_is_finished(const proxilp_model *model);
/* Whether the start lists every column in order, as opposed to some by name. */
bool model_start_is_full(const proxilp_model *model);
/* Like proxilp_model_set_start_by_name. */
proxilp_error *model_set_partial_start(proxilp_model *model, int count, const int *columns,
                                       const double *values);

/* A view with probabilities that sum to 1. It shares the model's data, and is not to be freed. */
proxilp_model model_normalised(const proxilp_model *model);

/* For readers: the template's column is integer only because the input did not say otherwise. */
proxilp_error *model_note_default_integer(proxilp_model *model, int column);
/* A view with those columns continuous and no start, for free(). NULL if there are none, or no memory. */
proxilp_model *model_without_default_integers(const proxilp_model *model);

/* For readers, before proxilp_model_finish, in place of adding names one by one. The model takes the table
 * and leaves it empty. The reader vouches that the names differ, so they are not indexed again; it should
 * refuse one longer than PROXILP_NAME_LIMIT itself, to name the line. */
void model_adopt_column_names(proxilp_model *model, name_table *names);
void model_adopt_row_names(proxilp_model *model, name_table *names);

#endif
