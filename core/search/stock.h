/* Dynamic programming over a continuous state, for trees of stock-keeping blocks (see balance.h). Each
 * block's value is a piecewise linear function of its state, made from those of its children. */
#ifndef PROXILP_SEARCH_STOCK_H
#define PROXILP_SEARCH_STOCK_H

#include "core/search/search.h"

/* Whether the tree is of that kind, and passes a continuous state to integer columns. */
bool stock_applies(const tree *t);

/* Writes a bound on the root's value, and a point that meets it up to the rows' tolerance. False, with
 * no verdict, when there is no such point or the functions outgrow the memory allowed. */
bool stock_solve(search *s, double *bound, double *y);

#endif
