/* The parts that radii are made of. All sizes are logarithms to base 2. Private to core/analysis. */
#ifndef PROXILP_ANALYSIS_RADIUS_PARTS_H
#define PROXILP_ANALYSIS_RADIUS_PARTS_H

#include <math.h>

#include "core/structure/tree.h"

static inline double log2_of_sum(double a, double b) {
    double most = fmax(a, b);
    return isfinite(most) ? most + log2(1 + exp2(fmin(a, b) - most)) : most;
}

/* Hadamard's bound on a determinant of this order. */
static inline double log2_of_determinant(int order, double entry) {
    return order > 0 ? order * (log2(order) / 2 + entry) : 0;
}

/* A common multiple of one such determinant from each block. The lcm of 1 .. M is below 2^(1.5 M). */
static inline double log2_of_any_multiple(int order, double entry, double blocks) {
    double determinant = log2_of_determinant(order, entry);
    return fmin(1.5 * exp2(determinant), blocks * determinant);
}

/* The cone argument: k * E * terms * multiple bounds the k linking columns of a vector without a step. */
static inline double log2_of_linking_radius(int k, double entry, double terms, double multiple) {
    double ray = log2_of_determinant(k - 1, log2_of_determinant(k - 1, entry));
    return log2(k) + ray + terms + multiple;
}

/* What the row is a vector of coprime integers times, reading decimals as presolve does; 0 when unknown. */
double row_unit(const double *values, int count);

typedef struct {
    double root, all; /* over the root's columns, and over all; INFINITY when the blocks are too large */
} radius_pair;

/* From the circuits of the distinct blocks. `whole_only` refuses coefficients that are not integers. */
radius_pair radius_by_circuits(const tree *tree, bool whole_only, stop_signal stop);

#endif
