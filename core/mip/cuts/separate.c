/* A round of cuts: each family gets work in proportion to the program's size. */
#include "core/mip/cuts/separator.h"

enum { SPARE_ENTRIES = 2000, LONGEST_PAUSE = 8 };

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
    started->source = -1;
    memset(started->sources, 0, sizeof started->sources);
    started->pooled.count = started->active.count = 0;
    started->out_of_memory = false;
    sparse_clear(&started->pool);
    for (int i = setting.form->rows; i < setting.form->by_row.count; i++) {
        double leeway = larger(setting.form->leeway, lp_row_leeway(setting.lp, i));
        if (!LIST_PUSH(started->active,
                       (pooled_cut){setting.form->row_upper[i], leeway, 0, COUNT_ROUNDING_CUTS, -1}))
            return false;
    }
    return reserve(started);
}

void separator_free(separator *me) {
    if (!me)
        return;
    resize(me, ARRAY_RELEASE);
    sparse_release(&me->pool);
    sparse_release(&me->tight);
    sparse_release(&me->tight_by_column);
    void *arrays[] = {me->order.at, me->pooled.at, me->active.at, me};
    FREE_ALL(arrays);
}

static void count_work(separator *me) {
    count_up(me->given.stop.counters, COUNT_WORK, me->work);
    me->work = 0;
}

/* Ages the cuts in the lp, and credits the routines whose new cuts bind. */
static void review_cuts(separator *me) {
    for (int c = 0; c < me->active.count; c++) {
        pooled_cut *cut = &me->active.at[c];
        bool binds = !lp_row_is_basic(me->given.lp, me->form->rows + c);
        if (binds && cut->age < 0 && cut->source >= 0)
            me->sources[cut->source].has_paid = true;
        cut->age = binds ? 0 : (cut->age < 0 ? 0 : cut->age) + 1;
    }
}

static bool is_due(source_record *record) {
    if (record->has_paid)
        record->pause = record->wait = 0;
    else if (record->has_run)
        record->wait = record->pause = (int)smaller(record->pause + 1, LONGEST_PAUSE);
    record->has_paid = false;
    record->has_run = record->wait == 0;
    record->wait -= record->wait > 0;
    return record->has_run;
}

static void separate_families(separator *me, cut_sources sources) {
    enum { POLL_FROM = 10000000 };
    const parameters *tuned = me->given.parameters;
    const struct {
        void (*separate)(separator *, int64_t);
        double work_per_entry;
        cut_sources least_sources;
    } routines[CUT_SOURCES] = {{separate_cliques, tuned->clique_work, CUTS_FROM_ROWS},
                               {separate_mixing, tuned->mixing_work, CUTS_FROM_ROWS},
                               {separate_aggregations, tuned->aggregation_work, CUTS_FROM_ROWS},
                               {separate_tableau, tuned->tableau_work, CUTS_FROM_ALL},
                               {separate_zero_half, tuned->zero_half_work, CUTS_FROM_ALL}};
    double entries = me->form->by_row.start[me->form->rows] + SPARE_ENTRIES;
    for (me->source = 0; me->source < CUT_SOURCES && !me->out_of_memory; me->source++) {
        if (me->work > POLL_FROM && stop_requested(me->given.stop))
            break;
        count_work(me);
        double most_work = smaller(routines[me->source].work_per_entry * entries, WORK_PER_SECOND / 4);
        if (sources >= routines[me->source].least_sources && most_work > 0 &&
            is_due(&me->sources[me->source]))
            routines[me->source].separate(me, (int64_t)most_work);
    }
    me->source = -1;
}

int separator_round(separator *me, cut_sources sources) {
    if (!reserve(me))
        return -1;
    review_cuts(me);
    anchors_find(me);
    separate_families(me, sources);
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
