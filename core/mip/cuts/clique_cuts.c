/* Clique cuts: from each fractional literal a clique grows greedily, by the neighbours that hold the most. */
#include "core/mip/cuts/separator.h"

typedef struct {
    separator *separator;
    const clique_table *table;
    int *marks, stamp;
    LIST(int) candidates;
    bool *is_covered; /* by a cut of this round */
} clique_search;

static double weight_of(const clique_search *search, int literal) {
    double value = search->separator->view[literal / 2].value;
    return literal % 2 ? value : 1 - value;
}

static bool list_neighbours(clique_search *search, int seed) {
    const sparse *members = &search->table->members, *homes = &search->table->of_literal;
    search->candidates.count = 0;
    search->marks[seed] = search->marks[seed ^ 1] = ++search->stamp;
    for (int h = homes->start[seed]; h < homes->start[seed + 1]; h++) {
        int clique = homes->index[h];
        if (!LIST_RESERVE(search->candidates, sparse_length(members, clique)))
            return false;
        for (int e = members->start[clique]; e < members->start[clique + 1]; e++) {
            int literal = members->index[e];
            if (search->marks[literal] != search->stamp)
                search->candidates.at[search->candidates.count++] = literal;
            search->marks[literal] = search->stamp;
        }
        search->separator->work += 3 * (int64_t)sparse_length(members, clique);
    }
    return true;
}

/* Keeps the candidates that are neighbours of this literal too. */
static void keep_neighbours(clique_search *search, int literal) {
    search->separator->work +=
        2 * (int64_t)cliques_mark_neighbours(search->table, literal, search->marks, ++search->stamp);
    int kept = 0;
    for (int k = 0; k < search->candidates.count; k++) {
        int other = search->candidates.at[k];
        if (other / 2 != literal / 2 && search->marks[other] == search->stamp)
            search->candidates.at[kept++] = other;
    }
    search->candidates.count = kept;
}

/* The heaviest candidate, or -1. Adds the weight of them all to `total`. */
static int heaviest_candidate(const clique_search *search, double *total) {
    int best = -1;
    for (int k = 0; k < search->candidates.count; k++) {
        int literal = search->candidates.at[k];
        *total += weight_of(search, literal);
        best = best < 0 || weight_of(search, literal) > weight_of(search, best) ? literal : best;
    }
    search->separator->work += 4 * (int64_t)search->candidates.count;
    return best;
}

static void grow_from(clique_search *search, int seed, int64_t most_work) {
    separator *me = search->separator;
    double weight = 0, side = 1;
    if (!separator_fits(me, list_neighbours(search, seed)))
        return;
    for (int literal = seed; literal >= 0 && me->work < most_work;) {
        sum_add(&me->columns, literal / 2, literal % 2 ? 1 : -1);
        side -= literal % 2 == 0;
        weight += weight_of(search, literal);
        if (literal != seed)
            keep_neighbours(search, literal);
        double in_reach = weight;
        literal = heaviest_candidate(search, &in_reach);
        if (in_reach < 1.01)
            break;
    }
    for (int p = 0; p < me->columns.count && weight >= 1.01; p++)
        search->is_covered[literal_of(me->columns.list[p], me->columns.value[me->columns.list[p]] > 0)] =
            true;
    selection_offer(me, side, 0, COUNT_CLIQUE_CUTS);
}

void separate_cliques(separator *me, int64_t most_work) {
    const probe_results *probed = me->given.probed;
    if (!probed || probed->cliques.members.count < 2)
        return;
    size_t literals = 2 * (size_t)me->form->columns;
    clique_search search = {me, &probed->cliques, array_zeros(literals, sizeof(int)),
                            .is_covered = array_zeros(literals, sizeof(bool))};
    me->order.count = 0;
    for (int literal = 0; literal < (int)literals && separator_fits(me, search.marks && search.is_covered);
         literal++)
        if (fraction_of(&me->view[literal / 2]) > CUT_TIGHT &&
            sparse_length(&search.table->of_literal, literal) > 0)
            separator_fits(
                me, heap_push(&me->order, (heap_entry){-weight_of(&search, literal), literal, literal}));
    while (me->order.count && me->work < most_work) {
        int seed = heap_pop(&me->order);
        if (!search.is_covered[seed])
            grow_from(&search, seed, most_work);
    }
    void *arrays[] = {search.marks, search.is_covered, search.candidates.at};
    FREE_ALL(arrays);
}
