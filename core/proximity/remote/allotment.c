#include "core/proximity/remote/allotment.h"

/* A moved group starts cold, so a move must shorten its rank's time by this share. */
#define LEAST_GAIN 0.04
/* After moves, the next look waits longer, so that noise in the timing cannot keep groups moving. */
#define PATIENCE_GROWTH 1.5
enum { MOST_PATIENCE = 64 };

static double group_size(const block *root, const family *f, int g) {
    double size = 0;
    for (int m = f->group[g].first; m < f->group[g].end; m++) {
        const block *b = root->child[f->member[m]].block;
        size += 1 + (double)b->total_nonzeros * sqrt(b->total_rows);
    }
    return size;
}

static int rank_of(const allotment *p, int g) {
    return p->portions.at[p->place[g].portion].rank;
}

/* Where the rank holds the group already. The portion is NONE if it does not. */
static group_place find_held(const allotment *p, int g, int rank) {
    if (rank == 0)
        return (group_place){HOME_PORTION, g};
    for (int k = 0; k < p->portions.count; k++)
        for (int number = 0; p->portions.at[k].rank == rank && number < p->portions.at[k].groups.count;
             number++)
            if (p->portions.at[k].groups.at[number] == g)
                return (group_place){k, number};
    return (group_place){NONE, NONE};
}

static bool give(allotment *p, int g, int rank) {
    p->load[rank].size += p->size[g];
    p->place[g] = find_held(p, g, rank);
    if (p->place[g].portion != NONE)
        return true;
    int open = p->packed;
    while (open < p->portions.count && p->portions.at[open].rank != rank)
        open++;
    if (open == p->portions.count &&
        !LIST_PUSH(p->portions, (portion_label){.rank = rank, .number = p->load[rank].portions++}))
        return false;
    p->place[g] = (group_place){open, p->portions.at[open].groups.count};
    return LIST_PUSH(p->portions.at[open].groups, g);
}

/* Like groups go round the ranks, so that each has its share of any run of them. */
bool allotment_deal(allotment *p, const worker *me, int ranks) {
    const block *root = me->shared->tree->root;
    const family *f = family_of(me, root);
    double patience = me->parameters->balance_after / WORK_PER_SECOND;
    *p = (allotment){ranks,
                     f->groups,
                     array_new((size_t)f->groups, sizeof(group_place)),
                     array_new((size_t)f->groups, sizeof(double)),
                     array_zeros((size_t)ranks, sizeof(rank_load)),
                     .packed = HOME_PORTION + 1,
                     .patience = patience,
                     .first_patience = patience};
    bool fits = p->place && p->size && p->load && LIST_PUSH(p->portions, (portion_label){0});
    for (int g = 0; fits && g < f->groups; g++) {
        int lightest = 0;
        for (int rank = 1; rank < ranks; rank++)
            lightest = p->load[rank].size < p->load[lightest].size ? rank : lightest;
        p->size[g] = group_size(root, f, g);
        fits = give(p, g, lightest);
    }
    return fits;
}

static int extreme_rank(const allotment *p, int way) {
    int found = 0;
    for (int rank = 1; rank < p->ranks; rank++)
        found = way * p->load[rank].seconds > way * p->load[found].seconds ? rank : found;
    return found;
}

/* Best is one that the other rank holds already, and then the smallest. NONE without any. */
static int group_to_move(const allotment *p, int from, int to) {
    int chosen = NONE;
    for (int g = 0; g < p->groups; g++) {
        if (rank_of(p, g) != from)
            continue;
        if (to > 0 && find_held(p, g, to).portion != NONE)
            return g;
        chosen = chosen == NONE || p->size[g] <= p->size[chosen] ? g : chosen;
    }
    return chosen;
}

int allotment_balance(allotment *p) {
    int moved = 0;
    if (!(p->load[extreme_rank(p, 1)].seconds > p->patience))
        return 0;
    for (; moved < p->groups; moved++) {
        int from = extreme_rank(p, 1), to = extreme_rank(p, -1), g = group_to_move(p, from, to);
        rank_load *slow = &p->load[from], *fast = &p->load[to];
        if (g == NONE)
            break;
        double saved = slow->seconds * p->size[g] / slow->size;
        double added = fast->seconds > 0 && fast->size >= 1 ? fast->seconds * p->size[g] / fast->size : saved;
        if (!(fast->seconds + added < (1 - LEAST_GAIN) * slow->seconds))
            break;
        slow->seconds -= saved;
        slow->size -= p->size[g];
        fast->seconds += added;
        if (!give(p, g, to))
            return -1;
    }
    for (int rank = 0; rank < p->ranks; rank++)
        p->load[rank].seconds = 0;
    if (moved > 0)
        p->patience = smaller(PATIENCE_GROWTH * p->patience, MOST_PATIENCE * p->first_patience);
    return moved;
}

void allotment_release(allotment *p) {
    for (int k = 0; k < p->portions.count; k++)
        portion_label_release(&p->portions.at[k]);
    FREE_ALL(((void *[]){p->place, p->size, p->load, p->portions.at}));
}
