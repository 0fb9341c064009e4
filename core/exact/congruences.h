/* What a small system of equations in integers demands of each unknown. */
#ifndef PROXILP_EXACT_CONGRUENCES_H
#define PROXILP_EXACT_CONGRUENCES_H

#include <stdbool.h>
#include <stdint.h>

/* The integers remainder + modulus * k. */
typedef struct {
    int64_t remainder, modulus;
} congruence;

/* The k with factor * k = target modulo `modulus`, which is positive. False when there is none. */
bool congruence_solve(__int128 factor, __int128 target, int64_t modulus, congruence *k);

enum { SYSTEM_UNKNOWNS = 32 };

/* The integer solutions of the equations so far: `point` plus any whole combination of the vectors. */
typedef struct {
    int unknowns, vectors;
    bool overflowed; /* then nothing is known */
    int64_t point[SYSTEM_UNKNOWNS], vector[SYSTEM_UNKNOWNS][SYSTEM_UNKNOWNS];
} integer_system;

void integer_system_start(integer_system *system, int unknowns);
/* Adds one equation, by a step towards the Hermite form. False when no solution is left. */
bool integer_system_add(integer_system *system, int count, const int *unknown, const int64_t *value,
                        int64_t side);
/* The values that an unknown takes. The modulus is 0 when it takes one only. */
congruence integer_system_values(const integer_system *system, int unknown);

#endif
