/* A circuit spans a line in which some columns and slacks vanish, so all are met by cutting the kernel with
 * such hyperplanes until one dimension is left. */
#include "core/analysis/circuits.h"

#include <stdlib.h>
#include <string.h>

#include "core/analysis/radius_parts.h"
#include "core/base/divisor.h"
#include "core/presolve/split_sum.h"

enum { MOST_PARTS = 48, LARGEST_ORDER = 4 };

typedef struct {
    int dimension;
    int32_t vector[SMALL_COLUMNS][SMALL_COLUMNS];
} subspace;

typedef struct {
    const small_matrix *matrix;
    int64_t budget;
    circuit_norms *norms;
    int planes;
    int32_t plane[SMALL_COLUMNS + SMALL_ROWS][SMALL_COLUMNS];
    int parts; /* distinct linking parts up to sign, the unit vectors among them */
    int32_t part[MOST_PARTS][LARGEST_ORDER];
} circuit_search;

static int64_t larger_of(int64_t a, int64_t b) {
    return a > b ? a : b;
}

static void take_factor(common_multiple *multiple, int64_t factor) {
    if (factor == 0)
        return;
    int64_t product, missing = llabs(factor) / integer_gcd(multiple->exact, factor);
    if (__builtin_mul_overflow(multiple->exact, missing, &product)) {
        multiple->spilled += log2((double)multiple->exact);
        product = llabs(factor);
    }
    multiple->exact = product;
}

/* Writes the primitive multiple of a * u - b * v. */
static bool combine(int columns, int64_t a, const int32_t *u, int64_t b, const int32_t *v, int32_t *made) {
    int64_t entry[SMALL_COLUMNS], divisor = 0;
    for (int j = 0; j < columns; j++) {
        entry[j] = a * u[j] - b * v[j];
        divisor = divisor == 1 ? 1 : integer_gcd(entry[j], divisor);
    }
    for (int j = 0; j < columns; j++) {
        int64_t reduced = divisor > 1 ? entry[j] / divisor : entry[j];
        if (llabs(reduced) > INT32_MAX)
            return false;
        made[j] = (int32_t)reduced;
    }
    return true;
}

/* `made` keeps the dimension, and is otherwise not set, when the plane holds the whole space. */
static bool cut(circuit_search *e, const subspace *space, const int32_t *plane, subspace *made) {
    int columns = e->matrix->columns, pivot = -1;
    int64_t height[SMALL_COLUMNS];
    e->budget -= (int64_t)columns * space->dimension;
    for (int k = 0; k < space->dimension; k++) {
        wide_integer sum = 0;
        for (int j = 0; j < columns; j++)
            sum += (wide_integer)plane[j] * space->vector[k][j];
        if (sum > INT32_MAX || sum < -INT32_MAX)
            return false;
        height[k] = (int64_t)sum;
        pivot = sum ? k : pivot;
    }
    made->dimension = pivot < 0 ? space->dimension : 0;
    for (int k = 0; pivot >= 0 && k < space->dimension; k++)
        if (k != pivot && !combine(columns, height[pivot], space->vector[k], height[k], space->vector[pivot],
                                   made->vector[made->dimension++]))
            return false;
    return e->budget >= 0;
}

static void note_part(circuit_search *e, const int32_t *circuit) {
    int order = e->matrix->linking, sign = 0;
    if (order == 1) {
        take_factor(&e->norms->minors, circuit[0]);
        return;
    }
    int32_t part[LARGEST_ORDER] = {0};
    for (int j = 0; j < order; j++) {
        sign = sign ? sign : (circuit[j] > 0) - (circuit[j] < 0);
        part[j] = sign * circuit[j];
    }
    for (int k = 0; k < e->parts; k++)
        if (memcmp(e->part[k], part, sizeof part) == 0)
            return;
    if (e->parts < MOST_PARTS)
        memcpy(e->part[e->parts++], part, sizeof part);
    else
        e->norms->minors_unknown = true;
}

static void note_circuit(circuit_search *e, const int32_t *circuit) {
    circuit_norms *norms = e->norms;
    int64_t largest = 0, linking_sum = 0;
    for (int j = 0; j < e->matrix->columns; j++)
        largest = larger_of(largest, abs(circuit[j]));
    for (int j = 0; j < e->matrix->linking; j++) {
        linking_sum += abs(circuit[j]);
        norms->linking_entry = larger_of(norms->linking_entry, abs(circuit[j]));
    }
    if (linking_sum == 0) {
        norms->local_entry = larger_of(norms->local_entry, largest);
        return;
    }
    norms->leverage = larger_of(norms->leverage, (largest + linking_sum - 1) / linking_sum);
    if (!norms->minors_unknown)
        note_part(e, circuit);
}

static bool visit_lines(circuit_search *e, const subspace *space, int first_plane) {
    if (space->dimension == 1)
        note_circuit(e, space->vector[0]);
    for (int k = first_plane; space->dimension > 1 && k + space->dimension - 1 <= e->planes; k++) {
        subspace smaller;
        if (!cut(e, space, e->plane[k], &smaller) ||
            (smaller.dimension < space->dimension && !visit_lines(e, &smaller, k + 1)))
            return false;
    }
    return true;
}

/* Of the chosen parts, in the columns of the set. */
static int64_t determinant(const circuit_search *e, const int *chosen, unsigned columns) {
    int64_t sum = columns == 0, sign = 1;
    for (unsigned rest = columns; rest; rest &= rest - 1, sign = -sign) {
        int j = __builtin_ctz(rest);
        if (e->part[*chosen][j])
            sum += sign * e->part[*chosen][j] * determinant(e, chosen + 1, columns & ~(1U << j));
    }
    return sum;
}

static void visit_minors(circuit_search *e, int *chosen, int count) {
    if (count == e->matrix->linking) {
        e->budget -= (int64_t)count * count;
        take_factor(&e->norms->minors, determinant(e, chosen, (1U << count) - 1));
        return;
    }
    for (chosen[count] = count ? chosen[count - 1] + 1 : 0; chosen[count] < e->parts; chosen[count]++)
        visit_minors(e, chosen, count + 1);
}

static bool find_kernel(circuit_search *e, subspace *kernel) {
    const small_matrix *m = e->matrix;
    *kernel = (subspace){.dimension = m->columns};
    for (int j = 0; j < m->columns; j++)
        kernel->vector[j][j] = e->plane[e->planes++][j] = 1;
    for (int i = 0; i < m->rows; i++) {
        subspace smaller;
        if (!m->equality[i])
            memcpy(e->plane[e->planes++], m->entry[i], sizeof m->entry[i]);
        else if (!cut(e, kernel, m->entry[i], &smaller))
            return false;
        else if (smaller.dimension < kernel->dimension)
            *kernel = smaller;
    }
    return true;
}

bool circuits_measure(const small_matrix *matrix, int64_t *budget, circuit_norms *norms) {
    circuit_search e = {matrix, *budget, .norms = norms};
    int order = matrix->linking, chosen[LARGEST_ORDER + 1];
    norms->minors_unknown |= order > LARGEST_ORDER;
    for (; !norms->minors_unknown && e.parts < order; e.parts++)
        e.part[e.parts][e.parts] = 1;
    subspace kernel;
    bool done = find_kernel(&e, &kernel) && visit_lines(&e, &kernel, 0);
    norms->dimension = (int)larger_of(norms->dimension, kernel.dimension);
    norms->minors_unknown |= log2_of_determinant(order, log2((double)norms->linking_entry)) > 60;
    if (done && order > 1 && !norms->minors_unknown)
        visit_minors(&e, chosen, 0);
    *budget = e.budget;
    return done;
}
