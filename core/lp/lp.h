/* A warm bounded dual simplex, and a primal one for changed costs. One object serves many programs, on one
 * thread at a time, and allocates only when a program is larger than any before it. */
#ifndef PROXILP_LP_LP_H
#define PROXILP_LP_LP_H

#include "core/base/program.h"

typedef struct lp lp;

/* A basis is one of these for each column, then for each row. */
enum { LP_BASIC, LP_AT_LOWER, LP_AT_UPPER, LP_FREE };

lp *lp_new(void);
void lp_free(lp *lp);

/* Copies the program, without integrality, and starts from the slack basis. False without memory. */
bool lp_load(lp *lp, const program *program);
/* Takes the costs and all bounds of a program with the loaded matrix, and keeps basis and factors. */
void lp_reload_vectors(lp *lp, const program *program);
void lp_set_cost(lp *lp, int column, double cost);
void lp_set_column_bounds(lp *lp, int column, double lower, double upper);
void lp_set_row_bounds(lp *lp, int row, double lower, double upper);
/* Appends a basic row. False without memory. */
bool lp_add_row(lp *lp, int count, const int *index, const double *value, double lower, double upper);
/* An added row has none until this is called. */
void lp_set_row_leeway(lp *lp, int row, double leeway);
double lp_row_leeway(const lp *lp, int row);
/* Removes the marked rows and keeps the order of the others. The basis survives if they were basic. */
void lp_remove_rows(lp *lp, const bool *remove);
int lp_rows(const lp *lp);

void lp_get_basis(const lp *lp, uint8_t *basis);
/* Any array of statuses will do: a singular or miscounted basis is repaired. */
void lp_set_basis(lp *lp, const uint8_t *basis);
/* Sets the basis, unless the present one has lately been the cheaper start in such a case. */
void lp_offer_basis(lp *lp, const uint8_t *basis);

/* VERDICT_CUTOFF when lp_bound reaches `cutoff` before the optimum; pass INFINITY for none.
 * VERDICT_UNBOUNDED means an improving ray, whether or not there is a point. */
verdict lp_solve(lp *lp, double cutoff, stop_signal stop);

/* After VERDICT_OPTIMAL: the value of each column, each row's activity, and cost.x. */
const double *lp_values(const lp *lp);
const double *lp_activities(const lp *lp);
double lp_objective(const lp *lp);

/* After OPTIMAL or CUTOFF: multipliers y (positive on a row's lower side), reduced costs d = cost - yA,
 * and the bound that they prove, sum of y_i * side_i + sum of d_j * bound_j, less its rounding error.
 * After INFEASIBLE the same three hold for zero costs: y is a Farkas ray and the bound is positive.
 * A reduced cost within rounding of zero (1e-14 of its terms) counts as zero towards a bound that is
 * missing or far away. Crossed bounds give INFEASIBLE with y = 0. */
const double *lp_duals(lp *lp);
const double *lp_reduced_costs(lp *lp);
double lp_bound(lp *lp);
/* After INFEASIBLE: how much of the bound the leeway of rows and columns could take away; never all. */
double lp_proof_leeway(const lp *lp);

#endif
