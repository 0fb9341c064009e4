/* A subtree written out as one leaf, with each branch once. */
#ifndef PROXILP_SEARCH_WHOLE_H
#define PROXILP_SEARCH_WHOLE_H

#include "core/search/search.h"

typedef struct whole {
    block leaf;          /* with the subtree's id and state */
    const int *position; /* of each of its columns among the subtree's */
} whole;

/* Made on first use. NULL raises the halt. */
const whole *whole_of(search *s, int thread, const block *b);

#endif
