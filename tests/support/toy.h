/* Sparse programs written column by column and row by row, for the tests of presolve and structure. */
#ifndef PROXILP_TESTS_TOY_H
#define PROXILP_TESTS_TOY_H

#include "core/structure/tree.h"
#include "proxilp/model.h"

enum { TOY_LINES = 20000, TOY_ENTRIES = 100000 };

typedef struct {
    uint64_t random;
    int rows, columns, entries;
    double cost[TOY_LINES], lower[TOY_LINES], upper[TOY_LINES];
    bool integer[TOY_LINES];
    double row_lower[TOY_LINES], row_upper[TOY_LINES];
    int row[TOY_ENTRIES], column[TOY_ENTRIES];
    double value[TOY_ENTRIES];
} toy;

/* Release it with free(). */
toy *toy_new(uint64_t seed);
int toy_draw(toy *s, int least, int most);
/* Each returns the column's number. */
int toy_integer(toy *s, double cost, double lower, double upper);
int toy_continuous(toy *s, double cost, double lower, double upper);
/* Opens a row, and adds `count` pairs of a column and a value: TOY_ROW counts them. */
void toy_row(toy *s, double lower, double upper, int count, const double *pairs);
#define TOY_ROW(s, lower, upper, ...)                                                                        \
    toy_row(s, lower, upper, sizeof((double[]){__VA_ARGS__}) / (2 * sizeof(double)), (double[]){__VA_ARGS__})
/* Adds to the row opened last. */
void toy_entry(toy *s, int column, double value);
void toy_shuffle(toy *s);

/* The model is not finished, so that a structure can be added. */
proxilp_model *toy_model(const toy *s);

/* A model on its way through presolve and structure. Each step fails the test when it fails. */
typedef struct {
    proxilp_model *model;
    problem *problem;
    partition partition;
    tree *tree;
} analysed;

/* Finishes and takes the model. */
analysed analysed_presolve(proxilp_model *model);
/* Also checks that the tree, expanded again, is the problem. */
analysed analysed_build(proxilp_model *model, int threads);
void analysed_release(analysed *a);

/* Fails the test unless the tree, expanded again, is the problem, and keeps the promises of tree.h. */
void assert_tree_is_problem(const tree *t, const problem *p);

#endif
