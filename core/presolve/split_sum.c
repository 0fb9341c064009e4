#include "core/presolve/split_sum.h"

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
    if (is_int64(factor)) {
        wide_integer whole = sum->whole + (wide_integer)(int64_t)factor * value;
        if (whole > -limit && whole < limit) {
            sum->whole = whole;
            return;
        }
    }
    add_inexact(sum, (long double)factor * value);
}

void split_sum_add(split_sum *sum, double factor, double value) {
    if (is_int64(value))
        split_sum_add_whole(sum, factor, (int64_t)value);
    else if (fabs(factor) == 1 && fabs(value) >= 0x1p63 && fabs(value) < 0x1p90)
        sum->whole += (wide_integer)(factor * value);
    else
        add_inexact(sum, (long double)factor * value);
}
