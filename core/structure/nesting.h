/* From an order of the columns to a partition. Private to partition_find.
 *
 * Each way of finding structure gives every column a level: the higher, the nearer the root. Adding the
 * levels from the lowest, connected pieces grow and join, and the record of that is a nesting. Any levels
 * give a valid tree, so heuristics can cost speed but never correctness. */
#ifndef PROXILP_STRUCTURE_NESTING_H
#define PROXILP_STRUCTURE_NESTING_H

#include "core/base/array.h"
#include "core/base/sort.h"
#include "core/structure/tree.h"

/* Where the problem's matrix has entries. */
typedef struct {
    const problem *problem;
    problem_reader *reader;
    const bool *ignored; /* for each row, or NULL */
    stop_signal stop;
} pattern;

/* For a pass over the rows that looks up each column in up to two arrays of ints; the others are NULL. */
static inline row_columns pattern_row(const pattern *matrix, int row, const int *first, const int *second) {
    row_columns coming = problem_coming_columns(matrix->reader, row);
    for (int k = 0; first && k < coming.count; k++) {
        __builtin_prefetch(first + coming.index[k]);
        if (second)
            __builtin_prefetch(second + coming.index[k]);
    }
    return matrix->ignored && matrix->ignored[row] ? (row_columns){0}
                                                   : problem_read_columns(matrix->reader, row);
}

/* A piece owns the columns of one level that lower levels connect, and its children are the pieces that
 * they join. Children come before parents. The last piece is the top: it owns nothing, and holds the rest. */
typedef struct {
    int pieces;
    int *piece_of;            /* for each column */
    int *parent;              /* -1 at the top */
    int *own, *size;          /* numbers of columns: its own, and with all below it */
    int *child_start, *child; /* as from items_group */
} nesting;

/* Levels are 0 .. levels - 1. False without memory, or when stopped; release it either way. */
bool nesting_build(const pattern *matrix, const int *level, int levels, nesting *built);
void nesting_release(nesting *pieces);

static inline int nesting_children(const nesting *pieces, int piece) {
    return pieces->child_start[piece + 1] - pieces->child_start[piece];
}

/* What a piece is in the partition. A role of 0 or more names an earlier sibling whose node it joins. */
enum { ROLE_JOINS_PARENT = -1, ROLE_STARTS_NODE = -2, ROLE_STARTS_LEAF = -3 };

bool nesting_cut(const nesting *pieces, const int *role, int columns, partition *cut);

/* The cut that suits the search, which is one node when none does. `linking` gets the number of the root's
 * columns that hold its children together. */
bool nesting_choose(const nesting *pieces, int columns, partition *chosen, int *linking);

enum { MOST_DEGREE_LEVELS = 256 };

/* Ways to set levels. Each returns their number, 0 when it does not apply, or -1 without memory. */
int levels_by_degree(int columns, const int *degree, int *level);
int levels_by_peeling(const pattern *matrix, int *level);
/* Starts from the levels by degree, and their nesting. */
int levels_by_elimination(const pattern *matrix, const int *degree, const nesting *by_degree, int *level);

/* partition.c: as partition_find, with no regard to rows across scenarios. */
bool partition_of_pattern(const pattern *matrix, partition *found);

/* Whether the row's columns lie on one path. */
bool partition_holds_row(const partition *nodes, problem_row row);
/* Adds each column's number of rows, and returns the greatest. */
int pattern_count_degrees(const pattern *matrix, int *degree);

/* The model's scenario tree or `structure`. Leaves `nodes` at 0 when it has neither. */
bool partition_as_given(const pattern *matrix, partition *given);

#endif
