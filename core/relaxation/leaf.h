/* The relaxation of a leaf block. */
#ifndef PROXILP_RELAXATION_LEAF_H
#define PROXILP_RELAXATION_LEAF_H

#include "core/relaxation/relaxation.h"

estimate leaf_relax(relaxation *r, int thread, const block *b, const double *state, safe_sum *slope,
                    double *y);

#endif
