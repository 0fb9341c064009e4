/* The children of an inner block, in groups that each have one cost column in its master. */
#ifndef PROXILP_PROXIMITY_FAMILY_H
#define PROXILP_PROXIMITY_FAMILY_H

#include "core/base/parameters.h"
#include "core/base/scratch.h"
#include "core/proximity/cut_pool.h"

enum { NONE = -1, GROUPS_PER_THREAD = 4 };

/* A group never mixes children with and without integer columns: cuts alone settle the latter. */
typedef struct {
    int first, end; /* in family.member */
    bool has_integer, has_hull;
    int dimension;     /* all that its cost depends on: an own column, their number plus a link, or NONE */
    double unit;       /* of its cost in the master; a power of two */
    double floor;      /* a bound on its cost at any state; may be -INFINITY */
    const child *mean; /* where its children differ only in their sides; or NULL */
} child_group;

/* How the root's children are grouped where ranks share them. All zero leaves it open. */
typedef struct {
    int groups;               /* at least so many, if there are enough children */
    const child_group *given; /* or just these, of the children in their order */
    int other_ranks;          /* that make a sweep faster, and leave the master as slow as it is */
} root_division;

/* The last converged relaxation of the block, which spares its subtree while the state stays. */
typedef struct {
    bool valid;
    const double *written; /* where its point went */
    range value;
    double *state;
    safe_sum *slope;
} settled_answer;

typedef struct {
    int groups;
    child_group *group;
    int *member; /* child numbers, by group */
    int *offset; /* for each child, where its first copy starts among the subtree's columns */
    int widest_state;
    double unit;       /* of the cost of all groups */
    const child *mean; /* of all children, or NULL */
    /* Pinned dimensions, once fixed, fix the state of every integer child as far as it is discrete. */
    int *pinned, pinned_count;
    bool has_integer, has_continuous, has_group_means; /* of some group */
    bool has_mixed_leaves, has_continuous_links;       /* among the integer children */
    const struct gate *gates; /* by link; NULL until the leaves are tightened, and where there are none */
    /* Of the root alone; see crossing/. Each may be NULL or NONE. */
    struct pricing *pricing;
    const struct chances *chances;
    struct quantiles *quantiles;
    int ceiling; /* a link */
    cut_pool cuts;
    settled_answer settled;
} family;

struct worker;

/* The children's records must be ready. It lives in the worker's lasting memory; NULL without any. */
family *family_new(struct worker *me, const block *b);
void family_release(family *f);
/* The best bound on each group's cost at the point. Returns their sum, and the best bound on that sum. */
range family_bounds(family *f, const double *point, double *bounds);
/* Copies the values of each child's first copy to its others, in this block alone. */
void family_fill_copies(const family *f, const block *b, double *y);
/* The same throughout the subtree. */
void family_fill_all_copies(const struct worker *me, const block *b, double *y);

static inline bool family_pins_all_columns(const family *f, const block *b) {
    return f->pinned_count == b->own.columns && (f->pinned_count == 0 || f->pinned[0] < b->own.columns);
}

/* mean.c: sets the means, where there are any. False without memory. */
bool means_cover_all(const block *b, const parameters *parameters);
bool means_prepare(struct worker *me, family *f, const block *b);
size_t means_at_most(const block *b);
void means_take_variable_bounds(struct worker *me, const block *b);

#endif
