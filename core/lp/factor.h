/* What the two forms of a basis of [A I] share: an explicit inverse for few rows, and sparse LU factors for
 * many. A basic variable's position is the row that it was pivoted on. */
#ifndef PROXILP_LP_FACTOR_H
#define PROXILP_LP_FACTOR_H

#include "core/base/sparse.h"

#include <stdint.h>

/* A pivot this small, against its column's entries, is taken for a zero. */
#define FACTOR_SINGULAR 1e-13

/* The nonzeros of a vector, in no order. */
typedef struct {
    int count, *index;
    double *value;
} packed;

/* `head` comes with head[i] >= 0 for each row whose own variable is basic, and -1 elsewhere. A builder
 * places as many of the `count` basic columns as are independent on the other rows. */
typedef struct {
    const sparse *columns;
    int rows;
    const int *basic;
    int count, *head;
} basis_matrix;

static inline bool packed_resize(packed *vector, int size) {
    return GROW(vector->index, size) && GROW(vector->value, size);
}

static inline void packed_push(packed *vector, int index, double value) {
    vector->index[vector->count] = index;
    vector->value[vector->count++] = value;
}

static inline double packed_square(packed vector) {
    double sum = 0;
    for (int e = 0; e < vector.count; e++)
        sum += vector.value[e] * vector.value[e];
    return sum;
}

/* A view of vector k of the list. */
static inline packed packed_view(const sparse *list, int k) {
    return (packed){sparse_length(list, k), list->index + list->start[k], list->value + list->start[k]};
}

#endif
