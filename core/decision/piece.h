/* A flat program made of some nodes of a scenario tree. They are added depth first, and a node's rows use the
 * columns of the ancestors that were added last. A node may come more than once. Rows under `chance`
 * have to hold, and those under `expected` are left out. */
#ifndef PROXILP_DECISION_PIECE_H
#define PROXILP_DECISION_PIECE_H

#include "core/solve/options.h"

typedef struct piece piece;

/* NULL without memory. The settings give the tree and its fixed columns, and outlast the piece. */
piece *piece_new(const solve_settings *settings);
void piece_free(piece *piece);

/* An error here is kept for piece_finish. */
void piece_add_node(piece *piece, int node, double weight);
/* The root with its columns held at the plan, and without its costs and rows. */
void piece_add_held_root(piece *piece, const double *plan);
/* The model stays the piece's, and has no offset. */
proxilp_error *piece_finish(piece *piece, const proxilp_model **model);

/* Called for each leaf with what the root and the later nodes of its path cost at x, not weighed. */
typedef void piece_visitor(void *context, int scenario, double first_cost, double later_cost);
void piece_price(piece *piece, const double *x, piece_visitor *visit, void *context);

/* Narrows the bounds of a node's columns to the values that the settings fix. */
void apply_fixings(const solve_settings *settings, model_node node, double *lower, double *upper);

#endif
