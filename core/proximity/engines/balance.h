/* A block of the stock-keeping kind: one state, one link, a few integer choices, and at most one row that
 * balances several continuous columns or the state. Any other row then only bounds a column. */
#ifndef PROXILP_PROXIMITY_ENGINES_BALANCE_H
#define PROXILP_PROXIMITY_ENGINES_BALANCE_H

#include "core/proximity/engines/curve.h"
#include "core/proximity/engines/layout.h"

/* The block under one choice of its integer columns. */
typedef struct {
    double x[LAYOUT_MOST_COLUMNS];  /* the choice, and the other columns at their cheapest bounds */
    double cost;                    /* of x, without the link's column */
    range state;                    /* where the choice is feasible */
    int link_column;                /* or -1 */
    range link_range;               /* of that column */
    double link_share, state_share; /* their coefficients in the balance */
    range sides;                    /* of the balance, less what x gives it */
    int pieces[2];
    penalty_piece piece[2][LAYOUT_MOST_COLUMNS]; /* what can raise, and lower, the balance; cheapest first */
    double entry[LAYOUT_MOST_COLUMNS];           /* each column's coefficient in the balance */
} balance;

/* The number of choices, or 0 when the block is not of this kind. */
int balance_choices(const block *b);

/* Rows are loosened by `slack`. VERDICT_INFEASIBLE rules the choice out; VERDICT_NUMERICS says that a
 * column has no cheapest bound. */
verdict balance_of(const block *b, int choice, double slack, balance *made);

/* Appends the cost of meeting the balance, as a function of what the link's column and the state add. */
bool balance_penalty(const balance *choice, double slack, curve *penalty);

/* Moves the pieces in choice->x so that the balance holds when this much is added. */
void balance_settle(balance *choice, double added);

#endif
