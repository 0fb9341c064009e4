/* Random flat programs for the tests of lp/ and mip/, and GLPK's opinion of them. */
#ifndef PROXILP_TESTS_SUPPORT_FLAT_SAMPLE_H
#define PROXILP_TESTS_SUPPORT_FLAT_SAMPLE_H

#include "core/base/program.h"

enum { SAMPLE_ROWS = 160, SAMPLE_COLUMNS = 160 };

typedef struct {
    uint64_t random;
    int rows, columns;
    int start[SAMPLE_ROWS + 1], index[SAMPLE_ROWS * SAMPLE_COLUMNS];
    double value[SAMPLE_ROWS * SAMPLE_COLUMNS];
    double row_lower[SAMPLE_ROWS], row_upper[SAMPLE_ROWS];
    double cost[SAMPLE_COLUMNS], lower[SAMPLE_COLUMNS], upper[SAMPLE_COLUMNS];
    double planted[SAMPLE_COLUMNS]; /* most rows are drawn to hold here */
    bool integer[SAMPLE_COLUMNS];
} sample;

/* PROXILP_LONG_TESTS=1 multiplies a count by 50. */
int sample_rounds(int quick);
void sample_start(sample *sample, uint64_t seed);
int sample_draw(sample *sample, int lowest, int highest);
program sample_program(const sample *sample);

void sample_add_column(sample *sample, double cost, double lower, double upper, bool integer);
/* Takes one coefficient for each column. */
void sample_add_row(sample *sample, const double *coefficients, double lower, double upper);
/* `open_percent` of the sides have no bound. */
void sample_draw_column(sample *sample, int open_percent, bool integer);
void sample_draw_row(sample *sample, int length, int largest, bool may_miss);

/* The worst miss of a row, against 1 plus its summed magnitudes; INFINITY outside the bounds. */
double sample_miss(const sample *sample, const double *x);
double sample_cost(const sample *sample, const double *x);
/* The relaxation in rational arithmetic: OPTIMAL, INFEASIBLE or UNBOUNDED. */
verdict sample_relaxation(const sample *sample, double *optimum);
/* GLPK's branch and bound, for bounded relaxations: OPTIMAL or INFEASIBLE, or STOPPED if it takes long. */
verdict sample_optimum(const sample *sample, double *x);

#endif
