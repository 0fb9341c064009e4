/* Remembered values, keyed on a few doubles. Tables grow while the shared budget lasts; after that a
 * new entry evicts an old one. All zero is an empty table. Safe on any thread. */
#ifndef PROXILP_PROXIMITY_MEMO_H
#define PROXILP_PROXIMITY_MEMO_H

#include <stddef.h>

#include "core/base/hash.h"
#include "core/base/spinlock.h"
#include "core/proximity/state.h"

typedef struct {
    _Atomic int64_t bytes_left;
} memo_budget;

typedef struct {
    hash_index index;
    double *entries;
    int capacity, count;
    spinlock lock;
} memo;

/* A remembered value is settled, or a lower bound with an infinite upper end. */
bool memo_recall(memo *m, const double *key, int width, range *value);
/* True when it evicts another entry. */
bool memo_keep(memo *m, memo_budget *budget, const double *key, int width, range value);
void memo_release(memo *m);

bool memo_budget_take(memo_budget *budget, size_t bytes);

#endif
