/* The stage tree in the form that the search reads. Equal subtrees are stored once. */
#ifndef PROXILP_STRUCTURE_TREE_H
#define PROXILP_STRUCTURE_TREE_H

#include "core/base/pool.h"
#include "core/presolve/problem.h"

/* What the ancestors add to a row or a link: factor * state[coordinate], or nothing at coordinate -1. */
typedef struct {
    int coordinate;
    double factor;
} tie;

/* A state coordinate is one of the distinct linear forms, up to a factor, that the ancestors' columns
 * contribute to the rows of a subtree. Its kind says which values it takes. */
typedef enum {
    STATE_INTEGER,   /* integer columns and coprime integer coefficients */
    STATE_DISCRETE,  /* integer columns, other coefficients */
    STATE_CONTINUOUS /* some column is continuous */
} state_kind;

typedef struct block block;

/* A child of a block. It stands for all its copies: the subtrees that are equal and see the same state. */
typedef struct {
    const block *block;
    double weight;   /* positive: the copies' cost, in the parent's unit, is weight * the block's value */
    const int *link; /* coordinate k of the child's state is the parent's link number link[k] */
} child;

/* A distinct subtree. Its costs are divided by their common unit, so that subtrees that differ by a
 * positive factor are one block; integer costs stay integers, and then so do the weights. */
struct block {
    int id; /* 0 .. tree.blocks - 1, children before parents */

    /* Own columns and rows; row i reads row_lower <= own part + row_tie[i] <= row_upper. Blocks with
     * equal matrices share `start`, `index` and `value`, so that equal pointers mean equal matrices. */
    program own;
    const tie *row_tie;

    int states;
    const uint8_t *state_kind;

    /* Links are the distinct forms that the children's states consist of: link l is its entries over
     * own columns (link_start, as in a program; there may be none) + link_tie[l]. */
    int links;
    const int *link_start, *link_index;
    const double *link_value;
    const tie *link_tie;
    const uint8_t *link_kind;

    int children;
    const child *child;
    /* The subtrees in the order of the tree's columns, each as the number of the child that it copies. */
    int copies;
    const int *copy_of;

    /* Of the whole subtree, with every copy counted. */
    int total_columns, total_rows, height; /* a leaf has height 0 */
    int64_t total_nonzeros;                /* a row's tie counts as one */
    bool has_integer, has_continuous;
    bool integer_valued; /* all weights and costs are integers, and only integer columns have a cost */
};

/* Rows across the root's children, which no block holds. The column at a position of the tree has the entries
 * start[position] .. start[position + 1] - 1. */
typedef struct {
    int count;
    const double *lower, *upper;
    const int *start, *row;
    const double *value;
} priced_rows;

typedef struct {
    const block *root; /* with no state; it may have no columns, when the program falls apart */
    double weight;     /* the problem's cost.y is weight * the root's value */
    int blocks;
    const block *const *block; /* by id */
    /* A subtree's columns lie together: the block's own, then each child's. column[position] is the
     * problem's column. */
    const int *column;
    priced_rows priced; /* with any, the root's equal children are not merged */
    struct tree_storage *storage;
} tree;

/* Which columns belong to which node. Node 0 is the root, and a parent precedes its children. */
typedef struct {
    int nodes;
    int *parent;                  /* for each node; -1 at the root */
    int *owner;                   /* for each column of the problem */
    int crossings, *crossing_row; /* the rows that belong to no node, rising; see crossing_rows.h */
} partition;

/* Takes the model's scenario tree or `structure`, or detects one, and splits nodes that fall apart.
 * One node means that there is no useful structure. False without memory, or when stopped. */
bool partition_find(const problem *problem, pool *pool, stop_signal stop, partition *found);
void partition_release(partition *partition);

/* Why partition_find gave one node: writes at most `limit` rows of the problem, longest first, without which
 * it would have structure, and returns their number. 0 when no few rows are to blame; -1 without memory, or
 * when stopped. Unless `without` is NULL, a positive answer sets it to the partition of the other rows. */
int partition_linking_rows(const problem *problem, stop_signal stop, int limit, int *rows,
                           partition *without);

/* The tree keeps no pointer into the problem. NULL without memory, or when stopped. */
tree *tree_build(const problem *problem, const partition *partition, pool *pool, stop_signal stop);
void tree_free(tree *tree);

#endif
