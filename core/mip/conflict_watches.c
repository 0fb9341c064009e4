/* The pool of conflicts, and their propagation by two watched literals. */
#include "core/mip/conflicts.h"

enum { MOST_CONFLICTS = 4000 };

void conflict_pool_clear(conflict_pool *pool) {
    pool->all.count = pool->literals.count = pool->watcher.count = pool->tried = 0;
}

void conflict_pool_release(conflict_pool *pool) {
    void *arrays[] = {pool->all.at,      pool->literals.at, pool->watcher.at,
                      pool->suspects.at, pool->order.at,    pool->found.at};
    FREE_ALL(arrays);
}

static void watch(conflict_pool *pool, int number, int which) {
    learnt_conflict *c = &pool->all.at[number];
    int *first = &pool->watcher.at[pool->literals.at[c->first + which].end];
    c->next[which] = *first;
    *first = number;
}

static void forget_watches(conflict_pool *pool) {
    for (int end = 0; end < pool->watcher.count; end++)
        pool->watcher.at[end] = -1;
}

static void append(conflict_pool *pool, const literal *literals, int count) {
    pool->all.at[pool->all.count] = (learnt_conflict){.first = pool->literals.count, .count = count};
    memmove(pool->literals.at + pool->literals.count, literals, (size_t)count * sizeof *literals);
    pool->literals.count += count;
    watch(pool, pool->all.count, 0);
    watch(pool, pool->all.count++, 1);
}

bool conflict_pool_add(conflict_pool *pool, const formulation *form, const literal *literals, int count) {
    if (pool->watcher.count == 0) {
        if (!LIST_RESERVE(pool->watcher, 2L * form->columns))
            return false;
        pool->watcher.count = 2 * form->columns;
        forget_watches(pool);
    }
    if (!LIST_RESERVE(pool->all, 1) || !LIST_RESERVE(pool->literals, count))
        return false;
    append(pool, literals, count);
    return true;
}

bool conflict_pool_is_full(const conflict_pool *pool) {
    return pool->all.count >= MOST_CONFLICTS;
}

void conflict_pool_thin(conflict_pool *pool) {
    int count = pool->all.count;
    pool->all.count = pool->literals.count = 0;
    forget_watches(pool);
    for (int number = 0; number < count; number++) {
        learnt_conflict c = pool->all.at[number];
        if (number >= count - count / 4 || (c.was_used && pool->all.count < count / 2))
            append(pool, pool->literals.at + c.first, c.count);
    }
    pool->tried = pool->all.count;
}

static bool holds(const formulation *form, literal l) {
    return formulation_level(form, l.end) >= l.level;
}

/* The conflict's other literals hold, so this one must not. */
static void deny(conflict_pool *pool, formulation *form, int number, literal l) {
    if (formulation_level(form, l.end ^ 1) >= 1 - l.level)
        return;
    pool->all.at[number].was_used = true;
    form->trail.reason = REASON_CONFLICT - number;
    formulation_lift_end(form, l.end ^ 1, 1 - l.level);
    form->trail.reason = REASON_UNTOLD;
}

static int visit_watchers(conflict_pool *pool, formulation *form, int end) {
    for (int *link = &pool->watcher.at[end]; *link >= 0;) {
        int number = *link, other = 2;
        learnt_conflict *c = &pool->all.at[number];
        literal *literals = pool->literals.at + c->first;
        int which = literals[1].end == end;
        literal watched = literals[which];
        form->work += 10;
        if (!holds(form, watched)) {
            link = &c->next[which];
            continue;
        }
        while (other < c->count && holds(form, literals[other]))
            other++;
        if (other < c->count) {
            literals[which] = literals[other];
            literals[other] = watched;
            *link = c->next[which];
            watch(pool, number, which);
            continue;
        }
        if (holds(form, literals[!which]))
            return number;
        deny(pool, form, number, literals[!which]);
        link = &c->next[which];
    }
    return -1;
}

int conflict_pool_follow_trail(conflict_pool *pool, formulation *form) {
    bound_trail *trail = &form->trail;
    int broken = -1;
    while (broken < 0 && trail->watched < trail->entries.count)
        broken = visit_watchers(pool, form, trail->entries.at[trail->watched++].end);
    return broken;
}

int conflict_pool_try_new(conflict_pool *pool, formulation *form) {
    while (pool->tried < pool->all.count) {
        int number = pool->tried++, open = 0, last = 0;
        const literal *literals = pool->literals.at + pool->all.at[number].first;
        for (int k = 0; k < pool->all.at[number].count && open < 2; k++)
            if (!holds(form, literals[k])) {
                open++;
                last = k;
            }
        if (open == 0)
            return number;
        if (open == 1)
            deny(pool, form, number, literals[last]);
    }
    return -1;
}
