#include "core/exact/congruences.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/divisor.h"

#define LARGEST_ENTRY ((int64_t)1 << 60)

static int64_t modulo(__int128 value, int64_t modulus) {
    int64_t rest = (int64_t)(value % modulus);
    return rest < 0 ? rest + modulus : rest;
}

bool congruence_solve(__int128 factor, __int128 target, int64_t modulus, congruence *k) {
    /* Euclid's algorithm, with each remainder written as a multiple of the factor. */
    int64_t divisor = modulus, rest = modulo(factor, modulus), multiple = 0, next_multiple = 1;
    while (rest != 0) {
        int64_t quotient = divisor / rest, smaller = divisor % rest;
        int64_t combined = multiple - quotient * next_multiple;
        divisor = rest;
        rest = smaller;
        multiple = next_multiple;
        next_multiple = combined;
    }
    int64_t wanted = modulo(target, modulus);
    k->modulus = modulus / divisor;
    k->remainder = modulo((__int128)(wanted / divisor) * multiple, k->modulus);
    return wanted % divisor == 0;
}

void integer_system_start(integer_system *s, int unknowns) {
    s->unknowns = s->vectors = unknowns;
    s->overflowed = false;
    for (int k = 0; k < unknowns; k++) {
        s->point[k] = 0;
        memset(s->vector[k], 0, (size_t)unknowns * sizeof s->vector[k][0]);
        s->vector[k][k] = 1;
    }
}

static int64_t narrow(integer_system *s, __int128 value) {
    s->overflowed |= value > LARGEST_ENTRY || value < -LARGEST_ENTRY;
    return s->overflowed ? 0 : (int64_t)value;
}

static int64_t evaluate(integer_system *s, int count, const int *unknown, const int64_t *value,
                        const int64_t *at) {
    __int128 sum = 0;
    for (int k = 0; k < count; k++)
        sum += (__int128)value[k] * at[unknown[k]];
    return narrow(s, sum);
}

static void add_multiple(integer_system *s, int64_t *to, int64_t factor, const int64_t *from) {
    for (int j = 0; j < s->unknowns && factor != 0; j++)
        to[j] = narrow(s, to[j] + (__int128)factor * from[j]);
}

/* Combines the vectors until one alone changes the equation. Returns it, or -1 when none does. */
static int concentrate(integer_system *s, int64_t *effect) {
    for (;;) {
        int least = -1, moving = 0;
        for (int k = 0; k < s->vectors; k++) {
            moving += effect[k] != 0;
            if (effect[k] != 0 && (least < 0 || llabs(effect[k]) < llabs(effect[least])))
                least = k;
        }
        if (moving <= 1)
            return least;
        for (int k = 0; k < s->vectors; k++) {
            if (k != least && effect[k] != 0) {
                add_multiple(s, s->vector[k], -(effect[k] / effect[least]), s->vector[least]);
                effect[k] %= effect[least];
            }
        }
    }
}

bool integer_system_add(integer_system *s, int count, const int *unknown, const int64_t *value,
                        int64_t side) {
    int64_t effect[SYSTEM_UNKNOWNS], missing = side - evaluate(s, count, unknown, value, s->point);
    for (int k = 0; k < s->vectors; k++)
        effect[k] = evaluate(s, count, unknown, value, s->vector[k]);
    int used = concentrate(s, effect);
    if (s->overflowed)
        return true;
    if (used < 0 || missing % effect[used] != 0)
        return missing == 0;
    add_multiple(s, s->point, missing / effect[used], s->vector[used]);
    memmove(s->vector[used], s->vector[--s->vectors], sizeof s->vector[used]);
    return true;
}

congruence integer_system_values(const integer_system *s, int unknown) {
    congruence values = {s->point[unknown], s->overflowed};
    for (int k = 0; k < s->vectors; k++)
        values.modulus = integer_gcd(values.modulus, s->vector[k][unknown]);
    return values;
}
