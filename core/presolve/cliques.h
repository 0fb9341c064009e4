/* Sets of literals of which at most one holds at any point. */
#ifndef PROXILP_PRESOLVE_CLIQUES_H
#define PROXILP_PRESOLVE_CLIQUES_H

#include "core/base/program.h"
#include "core/base/sparse.h"

/* Literal 2 j + v says that binary column j has the value v. Its negation is literal ^ 1. */
static inline int literal_of(int column, bool value) {
    return 2 * column + value;
}

/* How far the literal holds at x, from 0 to 1. */
static inline double literal_value(int literal, const double *x) {
    return literal % 2 ? x[literal / 2] : 1 - x[literal / 2];
}

static inline bool column_is_binary(const program *p, int column) {
    return p->integer[column] && p->lower[column] == 0 && p->upper[column] == 1;
}

/* All zero is an empty table. The values in both lists mean nothing. */
typedef struct {
    sparse members;    /* the literals of each clique */
    sparse of_literal; /* the cliques of each literal, as of the last cliques_index */
} clique_table;

/* These three return false without memory. */
/* Starts the table anew, with the largest clique in each side of each row, and indexes it. */
bool cliques_from_rows(clique_table *table, const program *p);
bool cliques_add_pair(clique_table *table, int literal, int other);
bool cliques_index(clique_table *table, int columns);

/* Writes `stamp` to the mark of each literal that shares a clique with this one, itself included. Returns how
 * many entries it read. */
int cliques_mark_neighbours(const clique_table *table, int literal, int *marks, int stamp);
void cliques_release(clique_table *table);

#endif
