/* Proven proximity radii. docs/radius.md derives each formula, and gives the meaning of "step". */
#ifndef PROXILP_ANALYSIS_RADIUS_H
#define PROXILP_ANALYSIS_RADIUS_H

#include "core/structure/tree.h"

/* Some optimum lies within 2^this of any optimum of the problem's relaxation, in every column. The tree is
 * the problem's. NAN without memory. */
double radius_log2(const problem *problem, const tree *tree);

/* Every bound stands for an integer, so this rounds down, after allowing for the error of logarithms. */
double radius_from_log2(double logarithm);

/* If a feasible point of the tree's program is not optimal, a better one has its root columns within this
 * distance. INFINITY when no such number is proven, when it is too large to be of use, or when stopped. */
double radius_around_incumbent(const tree *tree, stop_signal stop);

#endif
