#include "core/presolve/numbers.h"

#define LARGEST_MULTIPLE 1e6

double numbers_gcd(const double *values, int count) {
    bool has_one = false;
    for (int k = 0; k < count; k++) {
        if (!number_is_whole(values[k]))
            return -1;
        has_one |= fabs(values[k]) == 1;
    }
    uint64_t divisor = has_one;
    for (int k = 0; k < count && divisor != 1; k++)
        for (uint64_t other = (uint64_t)(int64_t)fabs(values[k]); other;) {
            uint64_t remainder = divisor % other;
            divisor = other;
            other = remainder;
        }
    return (double)divisor;
}

static bool is_nearly_whole(double x, double error) {
    return fabs(x - number_nearest(x)) <= error * x;
}

/* The first denominator of the continued fraction of x that makes it whole, or 0 past `limit`. */
static double denominator(double x, double error, double limit) {
    double before = 0, current = 1, remainder = x - number_floor(x);
    while (!is_nearly_whole(x * current, error)) {
        if (remainder * limit < 0.5)
            return 0;
        double term = number_floor(1 / remainder), next = term * current + before;
        remainder = 1 / remainder - term;
        before = current;
        current = next;
        if (current > limit)
            return 0;
    }
    return current;
}

double numbers_rational_unit(const double *values, int count, double error) {
    double least = INFINITY, most = 0;
    for (int k = 0; k < count; k++) {
        double size = fabs(values[k]);
        least = size > 0 && size < least ? size : least;
        most = size > most ? size : most;
    }
    if (most == 0 || most / least > LARGEST_MULTIPLE || least < 1e-290)
        return 0;
    double parts = 1, most_parts = LARGEST_MULTIPLE * (least / most);
    for (int k = 0; k < count && parts > 0; k++)
        parts *= denominator(fabs(values[k]) / least * parts, error, most_parts / parts);
    return parts > 0 ? least / parts : 0;
}

wide_integer wide_floor_divide(wide_integer dividend, int64_t divisor) {
    if (divisor == 1)
        return dividend;
    wide_integer quotient = dividend / divisor;
    return quotient * divisor > dividend ? quotient - 1 : quotient;
}

double wide_round_up(wide_integer x) {
    if (x >= -(INT64_C(1) << 53) && x <= INT64_C(1) << 53)
        return (double)(int64_t)x;
    double nearest = (double)x;
    return (wide_integer)nearest < x ? nextafter(nearest, INFINITY) : nearest;
}

static void add_inexact(split_sum *sum, long double term) {
    sum->rest += term;
    sum->rest_magnitude += fabs((double)term);
}

void split_sum_add_whole(split_sum *sum, double factor, int64_t value) {
    /* A product is under 2^126, so that the sum cannot overflow before it is tested. */
    const wide_integer limit = (wide_integer)1 << 124;
    if (number_is_whole(factor)) {
        wide_integer whole = sum->whole + (wide_integer)(int64_t)factor * value;
        if (whole > -limit && whole < limit) {
            sum->whole = whole;
            return;
        }
    }
    add_inexact(sum, (long double)factor * value);
}

void split_sum_add(split_sum *sum, double factor, double value) {
    if (number_is_whole(value))
        split_sum_add_whole(sum, factor, (int64_t)value);
    else if (fabs(factor) == 1 && fabs(value) >= 0x1p63 && fabs(value) < 0x1p90)
        sum->whole += (wide_integer)(factor * value);
    else
        add_inexact(sum, (long double)factor * value);
}
