#include "core/exact/verify.h"

#include <float.h>
#include <math.h>

#include "core/base/tolerance.h"

/* A sum of products of integers, exact while `fits`. */
typedef struct {
    __int128 sum;
    bool fits;
} whole_sum;

static void add_product(whole_sum *total, double a, double b) {
    total->fits = total->fits && is_int64(a) && is_int64(b) &&
                  !__builtin_add_overflow(total->sum, (__int128)(int64_t)a * (int64_t)b, &total->sum);
}

static bool row_holds(const program *p, int row, const double *x, bool integers) {
    long double activity = 0, size = 0;
    whole_sum exact = {.fits = integers};
    for (int k = p->start[row]; k < p->start[row + 1]; k++) {
        long double term = (long double)p->value[k] * x[p->index[k]];
        activity += term;
        size += fabsl(term);
        integers = integers && p->integer[p->index[k]];
        if (integers)
            add_product(&exact, p->value[k], x[p->index[k]]);
    }
    long double slack = TOLERANCE_CHECK_ABSOLUTE / 10 + TOLERANCE_CHECK_RELATIVE / 10 * size;
    if (integers && exact.fits) {
        activity = (long double)exact.sum;
        slack = TOLERANCE_FEASIBLE;
    } else if (integers) {
        slack = TOLERANCE_FEASIBLE + 8 * DBL_EPSILON * size;
    }
    slack += p->leeway;
    return p->row_lower[row] - activity <= slack && activity - p->row_upper[row] <= slack;
}

bool verify_rows(const program *program, const double *x, bool integers) {
    for (int i = 0; i < program->rows; i++)
        if (!row_holds(program, i, x, integers))
            return false;
    return true;
}

long double verified_cost(const program *program, const double *x) {
    long double cost = 0;
    whole_sum exact = {.fits = true};
    for (int j = 0; j < program->columns; j++) {
        if (program->cost[j] == 0)
            continue;
        cost += (long double)program->cost[j] * x[j];
        add_product(&exact, program->cost[j], x[j]);
    }
    return exact.fits ? (long double)exact.sum : cost;
}

/* A proof is tried without the entries that are this small beside its largest. */
#define FINE_DUST 1e-15
#define COARSE_DUST 1e-11

/* The least of d * x over the column's bounds, for every d within `error` of the reduced cost. */
static long double least_product(reduced_cost d, long double error, double lower, double upper,
                                 double noise) {
    long double low = d.sum - error, high = d.sum + error;
    if ((low < 0 && isinf(upper)) || (high > 0 && isinf(lower))) {
        if (!(fabsl(d.sum) <= noise * d.size) || noise == 0)
            return -INFINITY;
        return d.sum * fmin(fmax(0, lower), upper);
    }
    long double least = INFINITY;
    if (isfinite(lower))
        least = (lower < 0 ? high : low) * lower;
    if (isfinite(upper))
        least = fminl(least, (upper < 0 ? high : low) * upper);
    return isinf(least) ? 0 : least;
}

/* Multipliers up to `dust` times the largest count as zero. */
static long double bound_without_dust(const program *p, const double *y, bool costs, double noise,
                                      double dust, reduced_cost *reduced) {
    for (int j = 0; j < p->columns; j++)
        reduced[j] = costs ? (reduced_cost){p->cost[j], fabs(p->cost[j])} : (reduced_cost){0, 0};
    long double bound = 0, size = 0;
    int terms = 2;
    double largest = 0;
    for (int i = 0; i < p->rows; i++)
        if (fabs(y[i]) > largest)
            largest = fabs(y[i]);
    for (int i = 0; i < p->rows; i++) {
        double side = y[i] > 0 ? p->row_lower[i] : p->row_upper[i];
        /* Any multipliers give a true bound, so those that would spoil it count as zero. */
        if (!(fabs(y[i]) > dust * largest) || isinf(side))
            continue;
        bound += (long double)y[i] * side;
        size += fabsl((long double)y[i] * side);
        terms++;
        for (int k = p->start[i]; k < p->start[i + 1]; k++) {
            long double term = (long double)y[i] * p->value[k];
            reduced[p->index[k]].sum -= term;
            reduced[p->index[k]].size += fabsl(term);
        }
    }
    long double unit = terms * LDBL_EPSILON;
    for (int j = 0; j < p->columns; j++) {
        if (reduced[j].size == 0)
            continue;

        long double term = least_product(reduced[j], unit * reduced[j].size, p->lower[j], p->upper[j], noise);
        if (isinf(term))
            return -INFINITY;
        bound += term;
        size += fabsl(term);
        terms += term != 0;
    }
    bound -= terms * LDBL_EPSILON * size;
    return isfinite(bound) ? bound : -INFINITY;
}

/* Noise is measured against a sum's own terms alone. Along a chain of factors, the entry that spoils a proof
 * may be ever so much smaller than the largest. */
long double verify_bound(const program *p, const double *y, bool costs, double noise, reduced_cost *reduced) {
    long double bound = bound_without_dust(p, y, costs, noise, FINE_DUST, reduced);
    return bound == -INFINITY && noise > 0 ? bound_without_dust(p, y, costs, noise, COARSE_DUST, reduced)
                                           : bound;
}

static bool stays_within(long double change, long double allowed, double lower, double upper) {
    return (isinf(lower) || change >= -allowed) && (isinf(upper) || change <= allowed);
}

/* An entry of the ray, or zero where it is dust or runs into a bound. */
static double ray_entry(const program *p, const double *ray, int j, double sign, double dust) {
    double entry = sign * ray[j];
    return fabs(entry) > dust && stays_within(entry, 0, p->lower[j], p->upper[j]) ? entry : 0;
}

static bool improves_without_end(const program *p, const double *ray, double sign, double noise,
                                 double dust) {
    long double slope = 0, size = 0;
    for (int j = 0; j < p->columns; j++) {
        double term = p->cost[j] * ray_entry(p, ray, j, sign, dust);
        slope += term;
        size += fabs(term);
    }
    for (int i = 0; i < p->rows; i++) {
        long double change = 0, terms = 0;
        for (int k = p->start[i]; k < p->start[i + 1]; k++) {
            long double term = (long double)p->value[k] * ray_entry(p, ray, p->index[k], sign, dust);
            change += term;
            terms += fabsl(term);
        }
        if (!stays_within(change, noise * terms, p->row_lower[i], p->row_upper[i]))
            return false;
    }
    return slope < -1e-7 * size;
}

bool verify_ray(const program *p, const double *ray, double noise) {
    double largest = 0;
    for (int j = 0; j < p->columns; j++)
        largest = fmax(largest, fabs(ray[j]));
    for (int sign = -1; sign <= 1; sign += 2)
        if (improves_without_end(p, ray, sign, noise, FINE_DUST * largest) ||
            improves_without_end(p, ray, sign, noise, COARSE_DUST * largest))
            return true;
    return false;
}

static bool all_within(const double *values, int count, double least, double most) {
    for (int k = 0; k < count; k++)
        if (values[k] != 0 && isfinite(values[k]) && (fabs(values[k]) < least || fabs(values[k]) > most))
            return false;
    return true;
}

static double spread(const double *values, int count) {
    double least = INFINITY, most = 0;
    for (int k = 0; k < count; k++) {
        if (values[k] != 0) {
            least = fmin(least, fabs(values[k]));
            most = fmax(most, fabs(values[k]));
        }
    }
    return most / least;
}

bool is_benign(const program *p) {
    const double largest_side = 1e7;
    for (int i = 0; i < p->rows; i++) {
        int count = p->start[i + 1] - p->start[i];
        if (spread(p->value + p->start[i], count) > 3e5 ||
            !all_within(p->value + p->start[i], count, 1e-6, 1e6))
            return false;
    }
    return all_within(p->cost, p->columns, 1e-6, 1e7) && spread(p->cost, p->columns) <= 1e8 &&
           all_within(p->row_lower, p->rows, 0, largest_side) &&
           all_within(p->row_upper, p->rows, 0, largest_side) &&
           all_within(p->lower, p->columns, 0, largest_side) &&
           all_within(p->upper, p->columns, 0, largest_side);
}
