/* A round of cuts: each family gets work in proportion to the program's size. */
#include "core/mip/cuts/separator.h"

enum { SPARE_ENTRIES = 2000 };

static bool resize_sum(variable_sum *sum, int size) {
    if (!GROW(sum->value, size) || !GROW(sum->listed, size) || !GROW(sum->list, size))
        return false;
    for (int k = 0; k < size; k++) {
        sum->value[k] = 0;
        sum->listed[k] = false;
    }
    return true;
}

static bool resize(separator *me, int size) {
    int twice = size == ARRAY_RELEASE ? size : 2 * size,
        slots = size == ARRAY_RELEASE ? size : ANCHOR_KINDS * size;
    if (!(GROW(me->view, size) && GROW(me->moving, twice) && resize_sum(&me->sum, size) &&
          resize_sum(&me->columns, size) && GROW(me->base.terms, twice) && GROW(me->base.work, twice) &&
          GROW(me->slots, slots) && GROW(me->marks, size)))
        return false;
    for (int k = 0; k < slots; k++)
        me->slots[k] = -1;
    return true;
}

static bool reserve(separator *me) {
    int variables = me->form->columns + me->form->by_row.count;
    if (variables < me->capacity)
        return true;
    int size = variables + variables / 4 + 32;
    if (variables > INT_MAX / (2 * ANCHOR_KINDS) || !resize(me, size))
        return false;
    me->capacity = size;
    return true;
}

bool separator_start(separator **me, cut_setting setting) {
    if (!*me && !(*me = calloc(1, sizeof **me)))
        return false;
    separator *started = *me;
    started->given = setting;
    started->form = setting.form;
    started->random = 0;
    started->rounds = started->pooled.count = started->active.count = 0;
    started->out_of_memory = false;
    sparse_clear(&started->pool);
    for (int i = setting.form->rows; i < setting.form->by_row.count; i++) {
        double leeway = larger(setting.form->leeway, lp_row_leeway(setting.lp, i));
        if (!LIST_PUSH(started->active,
                       (pooled_cut){setting.form->row_upper[i], leeway, 0, COUNT_ROUNDING_CUTS}))
            return false;
    }
    return reserve(started);
}

void separator_free(separator *me) {
    if (!me)
        return;
    resize(me, ARRAY_RELEASE);
    sparse_release(&me->pool);
    void *arrays[] = {me->order.at, me->pooled.at, me->active.at, me};
    FREE_ALL(arrays);
}

static void count_work(separator *me) {
    count_up(me->given.stop.counters, COUNT_WORK, me->work);
    me->work = 0;
}

static void separate_families(separator *me, cut_sources sources) {
    enum { POLL_FROM = 10000000 };
    const parameters *tuned = me->given.parameters;
    const struct {
        void (*separate)(separator *, int64_t);
        double work_per_entry;
        cut_sources least_sources;
    } families[] = {{separate_cliques, tuned->clique_work, CUTS_FROM_ROWS},
                    {separate_mixing, tuned->mixing_work, CUTS_FROM_ROWS},
                    {separate_aggregations, tuned->aggregation_work, CUTS_FROM_ROWS},
                    {separate_tableau, tuned->tableau_work, CUTS_FROM_ALL},
                    {separate_zero_half, tuned->zero_half_work, CUTS_FROM_ALL}};
    double entries = me->form->by_row.start[me->form->rows] + SPARE_ENTRIES;
    for (size_t f = 0; f < sizeof families / sizeof *families && !me->out_of_memory; f++) {
        if (me->work > POLL_FROM && stop_requested(me->given.stop))
            return;
        count_work(me);
        if (sources >= families[f].least_sources && families[f].work_per_entry > 0)
            families[f].separate(me,
                                 (int64_t)smaller(families[f].work_per_entry * entries, WORK_PER_SECOND / 4));
    }
}

int separator_round(separator *me, cut_sources sources) {
    if (!reserve(me))
        return -1;
    me->rounds++;
    for (int c = 0; c < me->active.count; c++)
        me->active.at[c].age =
            lp_row_is_basic(me->given.lp, me->form->rows + c) ? me->active.at[c].age + 1 : 0;
    if (sources != CUTS_FROM_POOL) {
        anchors_find(me);
        separate_families(me, sources);
    }
    int added = selection_add_best(me);
    if (added > 0 && separator_fits(me, reserve(me)))
        selection_retire(me, (int)me->given.parameters->slack_rounds);
    count_work(me);
    return me->out_of_memory ? -1 : added;
}

void separator_drop_cuts(separator *me, bool all) {
    for (int c = 0; c < me->active.count; c++)
        me->active.at[c].age = lp_row_is_basic(me->given.lp, me->form->rows + c);
    if (!me->out_of_memory)
        selection_retire(me, !all);
}
