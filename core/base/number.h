/* Small operations on doubles, without the library calls that processors before SSE4.1 would need. */
#ifndef PROXILP_BASE_NUMBER_H
#define PROXILP_BASE_NUMBER_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    double lower, upper;
} range;

/* Unlike fmin and fmax, these compile to one instruction. */
static inline double smaller(double a, double b) {
    return a < b ? a : b;
}

static inline double larger(double a, double b) {
    return a > b ? a : b;
}

static inline double clamped(double value, double lower, double upper) {
    return smaller(larger(value, lower), upper);
}

/* These three are exact, and never give -0. Halves go to the even neighbour. */
static inline double round_nearest(double value) {
    double shift = copysign(0x1p52, value);
    return fabs(value) < 0x1p52 ? (value + shift) - shift : value;
}

static inline double round_down(double value) {
    double nearest = round_nearest(value);
    return nearest - (nearest > value);
}

static inline double round_up(double value) {
    double nearest = round_nearest(value);
    return nearest + (nearest < value);
}

/* Infinities count as whole. */
static inline bool is_whole(double value) {
    return round_nearest(value) == value;
}

/* An integer that int64_t holds. */
static inline bool is_int64(double x) {
    return fabs(x) < 0x1p63 && x == (double)(int64_t)x;
}

/* Exactly so. Infinities count as multiples. */
static inline bool is_multiple(double x, double unit) {
    return isinf(x) || (is_int64(x / unit) && (unit == 1 || fmod(x, unit) == 0));
}

/* The largest double that is not above the value. */
static inline double double_below(long double value) {
    double near = (double)value;
    return near > value ? nextafter(near, -INFINITY) : near;
}

#endif
