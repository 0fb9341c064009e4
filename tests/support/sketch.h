/* Sparse programs written column by column and row by row, for the tests of presolve and structure. */
#ifndef PROXILP_TESTS_SKETCH_H
#define PROXILP_TESTS_SKETCH_H

#include "core/structure/tree.h"
#include "proxilp/model.h"

enum { SKETCH_LINES = 20000, SKETCH_ENTRIES = 100000 };

typedef struct {
    uint64_t random;
    int rows, columns, entries;
    double cost[SKETCH_LINES], lower[SKETCH_LINES], upper[SKETCH_LINES];
    bool integer[SKETCH_LINES];
    double row_lower[SKETCH_LINES], row_upper[SKETCH_LINES];
    int row[SKETCH_ENTRIES], column[SKETCH_ENTRIES];
    double value[SKETCH_ENTRIES];
} sketch;

/* Release it with free(). */
sketch *sketch_new(uint64_t seed);
int sketch_draw(sketch *s, int least, int most);
/* Each returns the column's number. */
int sketch_integer(sketch *s, double cost, double lower, double upper);
int sketch_continuous(sketch *s, double cost, double lower, double upper);
/* Opens a row, and adds `count` pairs of a column and a value: SKETCH_ROW counts them. */
void sketch_row(sketch *s, double lower, double upper, int count, const double *pairs);
#define SKETCH_ROW(s, lower, upper, ...)                                                                     \
    sketch_row(s, lower, upper, sizeof((double[]){__VA_ARGS__}) / (2 * sizeof(double)),                      \
               (double[]){__VA_ARGS__})
/* Adds to the row opened last. */
void sketch_entry(sketch *s, int column, double value);
void sketch_shuffle(sketch *s);

/* The model is not finished, so that a structure can be added. */
proxilp_model *sketch_model(const sketch *s);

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
