/* The parts of a formulation that no row joins. Each is named by its first column, its leader. */
#ifndef PROXILP_MIP_INDEPENDENT_PARTS_H
#define PROXILP_MIP_INDEPENDENT_PARTS_H

#include "core/mip/formulation.h"

typedef struct {
    int *leader;      /* disjoint sets of columns */
    int *next_column; /* each part's columns, and its rows, as lists that start at its leader */
    int *first_row, *next_row;
    int *place;
    int count, largest;

    formulation part; /* the one last extracted */
    int *origin;      /* of each of its columns */
} independent_parts;

/* For formulations of up to this many rows and columns. */
bool parts_resize(independent_parts *parts, int size);
/* No row may be empty. */
void parts_find(independent_parts *parts, const formulation *entire);
/* `origin` is that of the entire formulation's columns. False without memory. */
bool parts_extract(independent_parts *parts, const formulation *entire, const int *origin, int leader);

#endif
