/* Lower bounds on the cost of all the root's children, each a constant plus a convex function of every link.
 */
#ifndef PROXILP_PROXIMITY_CUTS_HULL_TABLES_H
#define PROXILP_PROXIMITY_CUTS_HULL_TABLES_H

#include "core/proximity/cuts/parted_leaf.h"
#include "core/proximity/search.h"

/* A table has `values` entries, link by link, and then its constant. The newest are kept. */
typedef struct {
    int links, values, made;
    link_span *span;
    double *entries;
} hull_tables;

/* Narrows the tables to these values of the links. False while they are too many, and without memory. */
bool hull_tables_narrow(hull_tables *h, const range *within, scratch *memory);
/* Replaces the entries by their lower hulls. False when some link has no finite one. */
bool hull_tables_convexify(const hull_tables *h, double *table);
void hull_tables_keep(hull_tables *h, const double *table);
/* Sets the links' corners, around these values of theirs. */
void hull_tables_aim(hull_tables *h, const double *table, const double *at);
double hull_tables_height(const hull_tables *h, const double *table, const double *at);
/* The kept table that is highest there, or NULL. */
const double *hull_tables_highest(const hull_tables *h, const double *at, double *height);
/* Keeps the table's tangent at the master's point, whose links are `at`, as a cut. */
void hull_tables_cut(const hull_tables *h, search *t, const double *table, const double *at);

#endif
