/* What the ranks have, and what they did. Every rank must make each call. */
#ifndef PROXILP_SERVER_CENSUS_H
#define PROXILP_SERVER_CENSUS_H

#include <stdint.h>

#include "core/base/ranks.h"

/* This rank's processors, divided among the ranks that may run on them too. */
int census_share_of_processors(void);

typedef struct {
    int threads;
    double busy_seconds;     /* of processor time, without that of waiting */
    int64_t messages, bytes; /* sent */
    int64_t peak_kilobytes;
} rank_account;

/* Rank 0 prints a line for each rank on standard error. */
void census_print(const ranks *ranks, rank_account own);

#endif
