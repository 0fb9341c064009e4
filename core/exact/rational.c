#include "core/exact/rational.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "core/base/tolerance.h"

mpq_t *rationals_new(size_t count) {
    mpq_t *numbers = calloc(count + 1, sizeof *numbers);
    for (size_t k = 0; numbers && k < count; k++)
        mpq_init(numbers[k]);
    return numbers;
}

void rationals_free(mpq_t *numbers, size_t count) {
    for (size_t k = 0; numbers && k < count; k++)
        mpq_clear(numbers[k]);
    free(numbers);
}

mpz_t *integers_new(size_t count) {
    mpz_t *numbers = calloc(count + 1, sizeof *numbers);
    for (size_t k = 0; numbers && k < count; k++)
        mpz_init(numbers[k]);
    return numbers;
}

void integers_free(mpz_t *numbers, size_t count) {
    for (size_t k = 0; numbers && k < count; k++)
        mpz_clear(numbers[k]);
    free(numbers);
}

static bool read_over(mpq_t number, double value, double denominator) {
    long double scaled = (long double)value * denominator, numerator = roundl(scaled);
    if (fabsl(scaled - numerator) > 2 * DBL_EPSILON * fabsl(scaled) || fabsl(numerator) > 1e15)
        return false;
    mpz_set_d(mpq_numref(number), (double)numerator);
    mpz_set_d(mpq_denref(number), denominator);
    mpq_canonicalize(number);
    return true;
}

/* Tries the continued fraction's denominators, as long as a match could hardly be chance. */
static bool read_fraction(mpq_t number, double value) {
    long double rest = fabs(value) - floor(fabs(value));
    double previous = 0, denominator = 1;
    while (rest > 0) {
        rest = 1 / rest;
        double next = (double)floorl(rest) * denominator + previous;
        rest -= floorl(rest);
        previous = denominator;
        denominator = next;
        if (denominator * denominator * fabs(value) > 1e11 || denominator > 1e15)
            return false;
        if (read_over(number, value, denominator))
            return true;
    }
    return false;
}

bool rational_read(mpq_t number, double value) {
    bool is_short = value * 16 == floor(value * 16) && (fabs(value) < 1e11 || value == floor(value));
    double power = 10;
    for (int places = 1; !is_short && places <= 22 && fabs(value) * power < 1e11; places++) {
        if (read_over(number, value, power))
            return true;
        power *= 10;
    }
    if (!is_short && read_fraction(number, value))
        return true;
    mpq_set_d(number, value);
    return is_short;
}

long double rational_below(const mpq_t number) {
    if (mpq_sgn(number) == 0)
        return 0;
    long shift =
        64 - (long)mpz_sizeinbase(mpq_numref(number), 2) + (long)mpz_sizeinbase(mpq_denref(number), 2);
    mpz_t digits;
    mpz_init(digits);
    mpz_mul_2exp(digits, mpq_numref(number), shift > 0 ? (mp_bitcnt_t)shift : 0);
    mpz_fdiv_q(digits, digits, mpq_denref(number));
    shift = shift > 0 ? shift : 0;
    for (; mpz_sizeinbase(digits, 2) > 64; shift--)
        mpz_fdiv_q_2exp(digits, digits, 1);
    long double result = ldexpl((long double)mpz_get_ui(digits), (int)-shift) * mpz_sgn(digits);
    mpz_clear(digits);
    return result;
}

double rational_near(const mpq_t number) {
    return (double)rational_below(number);
}

static void move_by(mpq_t number, double amount) {
    mpq_t step;
    mpq_init(step);
    mpq_set_d(step, amount);
    mpq_add(number, number, step);
    mpq_clear(step);
}

/* `outward` is -1 for a lower side and 1 for an upper. False for a missing side. */
static bool read_side(mpq_t side, double value, double outward, double noise, bool noisy_row) {
    if (isinf(value))
        return false;
    bool noisy = !rational_read(side, value) || noisy_row || (value != 0 && fabs(value) < noise);
    if (noisy && noise > 0)
        move_by(side, outward * (noise + 4 * DBL_EPSILON * fabs(value)));
    return true;
}

/* Rounds inward to a multiple of `unit`. */
static void round_side(mpq_t side, const mpq_t unit, bool upper, double leeway) {
    move_by(side, (upper ? 1 : -1) * (TOLERANCE_FEASIBLE + leeway));
    mpq_div(side, side, unit);
    (upper ? mpz_fdiv_q : mpz_cdiv_q)(mpq_numref(side), mpq_numref(side), mpq_denref(side));
    mpz_set_ui(mpq_denref(side), 1);
    mpq_mul(side, side, unit);
}

/* `next` has the place of each column's next entry. */
static void read_row(rational_program *exact, int row, int *next) {
    const program *p = exact->source;
    bool noisy = false, integer = p->start[row] < p->start[row + 1];
    double noise = exact->reading == SIDES_LITERAL ? 0 : TOLERANCE_FEASIBLE / 10;
    mpq_t unit;
    mpq_init(unit);
    for (int k = p->start[row]; k < p->start[row + 1]; k++) {
        int place = next[p->index[k]]++;
        exact->row[place] = row;
        noisy |= !rational_read(exact->value[place], p->value[k]);
        noise = fmin(noise, fabs(p->value[k]) * TOLERANCE_FEASIBLE / 10);
        integer = integer && p->integer[p->index[k]];
        if (integer) {
            mpz_gcd(mpq_numref(unit), mpq_numref(unit), mpq_numref(exact->value[place]));
            mpz_lcm(mpq_denref(unit), mpq_denref(unit), mpq_denref(exact->value[place]));
        }
    }
    int v = p->columns + row;
    if (exact->reading == SIDES_WIDENED && !integer) {
        noisy = true;
        noise = p->leeway;
    }
    exact->has_lower[v] = read_side(exact->lower[v], p->row_lower[row], -1, noise, noisy);
    exact->has_upper[v] = read_side(exact->upper[v], p->row_upper[row], 1, noise, noisy);
    if (integer) {
        round_side(exact->lower[v], unit, false, p->leeway);
        round_side(exact->upper[v], unit, true, p->leeway);
    }
    mpq_clear(unit);
}

static bool read_rows(rational_program *exact) {
    const program *p = exact->source;
    int *next = calloc((size_t)p->columns + 1, sizeof *next);
    if (!next)
        return false;
    for (int k = p->start[0]; k < p->start[p->rows]; k++)
        exact->start[p->index[k] + 1]++;
    for (int j = 0; j < p->columns; j++) {
        next[j] = exact->start[j];
        exact->start[j + 1] += exact->start[j];
    }
    for (int i = 0; i < p->rows; i++)
        read_row(exact, i, next);
    free(next);
    return true;
}

static size_t entries_of(const program *p) {
    return (size_t)(p->start[p->rows] - p->start[0]);
}

rational_program *rational_program_new(const program *source, side_reading reading) {
    rational_program *exact = calloc(1, sizeof *exact);
    if (!exact)
        return NULL;
    size_t variables = (size_t)source->columns + (size_t)source->rows;
    *exact = (rational_program){.source = source,
                                .reading = reading,
                                .variables = (int)variables,
                                .start = calloc((size_t)source->columns + 1, sizeof(int)),
                                .row = calloc(entries_of(source) + 1, sizeof(int)),
                                .value = rationals_new(entries_of(source)),
                                .cost = rationals_new(variables),
                                .lower = rationals_new(variables),
                                .upper = rationals_new(variables),
                                .has_lower = calloc(variables + 1, sizeof(bool)),
                                .has_upper = calloc(variables + 1, sizeof(bool))};
    if (exact->start && exact->row && exact->value && exact->cost && exact->lower && exact->upper &&
        exact->has_lower && exact->has_upper && read_rows(exact))
        return exact;
    rational_program_free(exact);
    return NULL;
}

void rational_program_free(rational_program *exact) {
    if (!exact)
        return;
    free(exact->start);
    free(exact->row);
    rationals_free(exact->value, entries_of(exact->source));
    rationals_free(exact->cost, (size_t)exact->variables);
    rationals_free(exact->lower, (size_t)exact->variables);
    rationals_free(exact->upper, (size_t)exact->variables);
    free(exact->has_lower);
    free(exact->has_upper);
    free(exact);
}

void rational_program_refresh(rational_program *exact) {
    const program *p = exact->source;
    for (int j = 0; j < p->columns; j++) {
        bool yields = exact->reading == SIDES_WIDENED && column_leeway(p, j) > 0;
        double noise = yields ? p->leeway : exact->reading == SIDES_LITERAL ? 0 : TOLERANCE_FEASIBLE / 1000;
        rational_read(exact->cost[j], p->cost[j]);
        exact->has_lower[j] = read_side(exact->lower[j], p->lower[j], -1, noise, yields);
        exact->has_upper[j] = read_side(exact->upper[j], p->upper[j], 1, noise, yields);
    }
}
