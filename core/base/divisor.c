#include "core/base/divisor.h"

double numbers_gcd(const double *values, int count) {
    bool has_one = false;
    for (int k = 0; k < count; k++) {
        if (!is_int64(values[k]))
            return -1;
        has_one |= fabs(values[k]) == 1;
    }
    int64_t divisor = has_one;
    for (int k = 0; k < count && divisor != 1; k++)
        divisor = integer_gcd(divisor, (int64_t)values[k]);
    return (double)divisor;
}

static bool is_nearly_whole(double x, double error) {
    return fabs(x - round_nearest(x)) <= error * x;
}

/* The first denominator of the continued fraction of x that makes it whole, or 0 past `limit`. */
static double denominator(double x, double error, double limit) {
    double before = 0, current = 1, remainder = x - round_down(x);
    while (!is_nearly_whole(x * current, error)) {
        if (remainder * limit < 0.5)
            return 0;
        double term = round_down(1 / remainder), next = term * current + before;
        remainder = 1 / remainder - term;
        before = current;
        current = next;
        if (current > limit)
            return 0;
    }
    return current;
}

double numbers_rational_unit(const double *values, int count, double error, double largest_multiple) {
    double least = INFINITY, most = 0;
    for (int k = 0; k < count; k++) {
        double size = fabs(values[k]);
        least = size > 0 && size < least ? size : least;
        most = size > most ? size : most;
    }
    if (most == 0 || most / least > largest_multiple || least < 1e-290)
        return 0;
    double parts = 1, most_parts = largest_multiple * (least / most);
    for (int k = 0; k < count && parts > 0; k++)
        parts *= denominator(fabs(values[k]) / least * parts, error, most_parts / parts);
    return parts > 0 ? least / parts : 0;
}
