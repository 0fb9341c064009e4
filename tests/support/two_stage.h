/* Two-stage programs that a test fills in itself. */
#ifndef PROXILP_TESTS_TWO_STAGE_H
#define PROXILP_TESTS_TWO_STAGE_H

#include "tests/support/staged_solve.h"

typedef struct {
    int columns, rows;
} stage_size;

/* Every row is empty and free, and every column an integer that is fixed at 0. */
void two_stage_start(staged *s, uint64_t seed, int scenarios, stage_size first, stage_size second);
void two_stage_column(staged *s, int j, double cost, double upper, bool integer);
/* In tenths, or whole. */
double two_stage_number(staged *s, int least, int most, bool whole);
/* Solves eagerly under the audit. Returns how often the method of this counter was used. */
int64_t two_stage_solve(staged *s, staged_outcome *outcome, counter kind);

#endif
