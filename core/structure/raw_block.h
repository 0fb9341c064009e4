/* One node of the partition on its way to becoming a block. Private to tree_build. */
#ifndef PROXILP_STRUCTURE_RAW_BLOCK_H
#define PROXILP_STRUCTURE_RAW_BLOCK_H

#include "core/base/array.h"
#include "core/base/hash.h"
#include "core/structure/tree.h"
#include "core/structure/unique.h"

/* A linear form over the problem's columns, divided by its unit. It is kept once. */
typedef struct {
    int count, kind;
    double value[]; /* followed by as many column numbers, rising */
} linear_form;

static inline const int *form_columns(const linear_form *form) {
    return (const int *)(form->value + form->count);
}

/* What a finished node shows its parent. */
typedef struct {
    const block *block;
    const linear_form *const *state; /* kept once; the form behind each coordinate */
    double weight;                   /* 0 when the subtree has no cost */
    int columns;                     /* of the subtree */
} built_node;

typedef struct {
    int *start, *member;
} grouping;

typedef struct {
    const problem *problem;
    const partition *partition;
    const bool *integer; /* with the implied-integer columns that were promoted */
    bool canonical;      /* false keeps the order of a scenario model's template */
    /* By node. Building a node puts its columns and children in the order of its block. */
    grouping columns, rows, children;
    built_node *built;
} tree_plan;

typedef struct {
    double value;
    int column; /* of the raw block */
} raw_block_entry;

/* A row or a link: own entries + factor * outer. */
typedef struct {
    int first, end; /* its entries */
    const linear_form *outer;
    double factor;
    double lower, upper; /* of a row */
    uint64_t users;      /* of a link: a hash of who sees it */
} raw_block_line;

typedef struct {
    const block *child;
    int view;
    int copies;
    long double weight;
} raw_child;

typedef struct {
    int columns, rows, links, children, copies;
    int *column, *child; /* the node's part of the plan's groupings */

    raw_block_line *line; /* rows, then links */
    raw_block_entry *entry;
    int entries;

    /* A view is a distinct state of children: view v is the links view_link[view_start[v] ..]. */
    numbering views, link_forms;
    int *view_start, *view_link;
    raw_child *kind; /* of each distinct child */
    int *copy_of;

    double *cost; /* of the columns, then of the children, over `unit` */
    double unit;
    bool whole_costs;

    /* The block's k-th line and column, and the inverse. */
    int *line_order, *line_place, *column_order, *column_place;
} raw_block;

/* One thread's tools. Without memory a step returns false. */
typedef struct {
    const tree_plan *plan;
    problem_reader *reader;
    unique_user unique;
    scratch scratch;
    raw_block_entry *entry;
    size_t entry_capacity;
} block_tools;

bool raw_block_read(block_tools *tools, int node, raw_block *raw);
/* Sets the four orders. */
bool raw_block_order(block_tools *tools, bool canonical, raw_block *raw);
bool raw_block_complete(block_tools *tools, const raw_block *raw, built_node *built);

/* A hash that the rounding errors of a cost seldom change. */
static inline uint64_t hash_cost(uint64_t hash, double cost) {
    return hash_number(hash, (float)cost);
}

/* Marks the implied-integer columns that should be searched as integers. False without memory. */
bool promote_implied_integers(const problem *problem, const partition *partition, const int *row_node,
                              bool *integer);

#endif
