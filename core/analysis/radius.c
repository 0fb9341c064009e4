/* The radii that need only sizes and norms, and the choice of the least. */
#include "core/analysis/radius.h"

#include <float.h>
#include <stdlib.h>

#include "core/analysis/radius_parts.h"
#include "core/base/array.h"
#include "core/base/divisor.h"

#define LOGARITHM_ERROR 1e-11
/* The tree splits coefficients into factors, and only ratios of integers up to this size survive that. */
#define LARGEST_TAME_ENTRY 0x1p20
/* No search ends by trying a wider window. */
#define LARGEST_USEFUL_RADIUS 1e6

double row_unit(const double *values, int count) {
    double unit = numbers_gcd(values, count);
    return unit >= 0 ? unit : numbers_rational_unit(values, count, DECIMAL_ERROR, USUAL_MULTIPLE);
}

/* Of the rows, each scaled to integers. Norms are Euclidean, and logarithms. */
typedef struct {
    double largest, product;
    bool tame;
} row_norms;

/* Any doubles are integers times a power of two. */
static int binary_unit_log2(problem_row row) {
    int least = INT32_MAX;
    for (int k = 0; k < row.count; k++) {
        int exponent;
        uint64_t digits = (uint64_t)ldexp(frexp(fabs(row.value[k]), &exponent), DBL_MANT_DIG);
        exponent += __builtin_ctzll(digits) - DBL_MANT_DIG;
        least = exponent < least ? exponent : least;
    }
    return least;
}

static void add_row(row_norms *norms, problem_row row) {
    double unit = row_unit(row.value, row.count), most = 0, squares = 0;
    for (int k = 0; k < row.count; k++)
        most = fabs(row.value[k]) > most ? fabs(row.value[k]) : most;
    for (int k = 0; k < row.count; k++)
        squares += (row.value[k] / most) * (row.value[k] / most);
    double entry = unit > 0 ? log2(most / unit) : log2(most) - binary_unit_log2(row);
    double norm = entry + log2(squares) / 2;
    norms->largest = fmax(norms->largest, norm);
    norms->product += norm;
    norms->tame &= unit > 0 && most <= LARGEST_TAME_ENTRY * unit;
}

static bool measure_rows(const problem *p, row_norms *norms) {
    problem_reader *reader = problem_reader_new(p);
    if (!reader)
        return false;
    *norms = (row_norms){.tame = true};
    for (int i = 0; i < p->rows; i++) {
        problem_row row = problem_read_row(reader, i);
        if (row.count > 0)
            add_row(norms, row);
    }
    problem_reader_free(reader);
    return true;
}

/* Cook, Gerards, Schrijver and Tardos, with Hadamard's bound on the circuits. */
static double one_block(int columns, int rows, double norm) {
    return columns > 0 ? log2(columns) + fmin(columns - 1, rows) * norm : -INFINITY;
}

/* Blocks that share k columns, and have at most this radius each. */
static double composed(int k, double radius, int blocks) {
    if (k == 0)
        return radius;
    double directions = k * log2_of_sum(radius, 0), spare = log2_of_sum(log2(k) + radius, 0);
    double linking =
        log2_of_linking_radius(k, radius, directions + spare, log2_of_any_multiple(k, radius, blocks));
    return radius + log2_of_sum(log2(k) + linking, 0);
}

/* Each subtree is taken together with its ancestors' columns. */
static double by_recursion(const tree *t, double norm) {
    int *above = array_zeros(t->blocks, sizeof *above);
    double *radius = array_new(t->blocks, sizeof *radius), result = NAN;
    for (int id = t->blocks - 1; above && id >= 0; id--) {
        const block *b = t->block[id];
        for (int k = 0; k < b->children; k++) {
            int *below = &above[b->child[k].block->id];
            *below = above[id] + b->own.columns > *below ? above[id] + b->own.columns : *below;
        }
    }
    for (int id = 0; above && radius && id < t->blocks; id++) {
        const block *b = t->block[id];
        radius[id] = one_block(above[id] + b->total_columns, b->total_rows, norm);
        if (b->children == 0)
            continue;
        int shared = above[id] + b->own.columns;
        double part = fmax(0, one_block(shared, b->own.rows, norm));
        for (int k = 0; k < b->children; k++)
            part = fmax(part, radius[b->child[k].block->id]);
        radius[id] = fmin(radius[id], composed(shared, part, b->copies + 1));
    }
    if (above && radius)
        result = radius[t->root->id];
    free(above);
    free(radius);
    return result;
}

static double by_bounds(const problem *p) {
    double widest = 0;
    for (int j = 0; j < p->columns; j++)
        widest = fmax(widest, p->upper[j] - p->lower[j]);
    return log2(ceil(widest));
}

double radius_log2(const problem *p, const tree *t) {
    if (!memchr(p->integer, true, (size_t)p->columns))
        return -INFINITY;
    row_norms norms;
    if (!measure_rows(p, &norms))
        return NAN;
    bool holds_all_rows = t->priced.count == 0;
    double recursive = holds_all_rows ? by_recursion(t, norms.largest) : INFINITY;
    if (isnan(recursive))
        return NAN;
    double least = fmin(fmin(recursive, by_bounds(p)), log2(p->columns) + norms.product);
    return norms.tame && holds_all_rows ? fmin(least, radius_by_circuits(t, false, (stop_signal){0}).all)
                                        : least;
}

double radius_from_log2(double logarithm) {
    return floor(exp2(logarithm + LOGARITHM_ERROR));
}

/* With fractional costs or continuous columns, the nearby point may be better by less than the tolerance of
 * the search, and a far one by much. */
double radius_around_incumbent(const tree *t, stop_signal stop) {
    if (t->root->has_continuous || !t->root->integer_valued)
        return INFINITY;
    double radius = radius_from_log2(radius_by_circuits(t, true, stop).root);
    return radius <= LARGEST_USEFUL_RADIUS ? radius : INFINITY;
}
