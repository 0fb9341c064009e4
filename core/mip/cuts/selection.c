/* The pool of cuts: what may enter it, and which cuts move between it and the lp. */
#include "core/mip/cuts/separator.h"

#define WIDEST_SPREAD 1e6
#define LEAST_EFFICACY 1e-5
/* Of the largest coefficient. A cut that gives way by more would let nodes without a point stay open. */
#define MOST_LEEWAY 1e-3
#define SAME_CUT 0.9999

/* Moves tiny coefficients to the side, which becomes infinite where no bound can stand in for one. */
static void drop_tiny_entries(separator *me, double largest, pooled_cut *cut) {
    variable_sum *columns = &me->columns;
    for (int p = 0; p < columns->count; p++) {
        int j = columns->list[p];
        const variable_view *v = &me->view[j];
        double value = columns->value[j];
        if (value != 0 && (fabs(value) * WIDEST_SPREAD < largest || v->lower == v->upper)) {
            safe_sum moved = {cut->side, 0, 0};
            safe_add_product(&moved, -value, value < 0 ? v->upper : v->lower);
            cut->side = safe_above(moved);
            cut->leeway += fabs(value) * v->leeway;
            columns->value[j] = 0;
        }
    }
}

/* Appends `columns` to the pool, times a power of two. */
static bool push(separator *me, pooled_cut cut, double scale) {
    const variable_sum *columns = &me->columns;
    cut.side *= scale;
    cut.leeway *= scale;
    if (!separator_fits(me, sparse_reserve(&me->pool, 1, columns->count) && LIST_PUSH(me->pooled, cut)))
        return false;
    for (int p = 0; p < columns->count; p++)
        if (columns->value[columns->list[p]] != 0)
            sparse_push(&me->pool, columns->list[p], scale * columns->value[columns->list[p]]);
    sparse_close(&me->pool);
    return true;
}

bool selection_offer(separator *me, double side, double leeway, counter family) {
    variable_sum *columns = &me->columns;
    pooled_cut cut = {side, leeway, 0, family, me->source};
    double largest = 0, activity = 0, squares = 0;
    for (int p = 0; p < columns->count; p++)
        largest = larger(largest, fabs(columns->value[columns->list[p]]));
    drop_tiny_entries(me, largest, &cut);
    bool is_pure = true, has_whole_entries = true;
    for (int p = 0; p < columns->count; p++) {
        const variable_view *v = &me->view[columns->list[p]];
        double value = columns->value[columns->list[p]];
        activity += value * v->value;
        squares += value * value;
        is_pure &= value == 0 || v->integer;
        has_whole_entries &= is_whole(value);
    }
    /* The formulation may round the side of such a cut. */
    if (is_pure)
        cut.side = sum_above(cut.side, cut.leeway);
    me->work += 10 * (int64_t)columns->count;
    bool is_kept = squares > 0 && activity - cut.side > LEAST_EFFICACY * sqrt(squares) &&
                   cut.leeway < MOST_LEEWAY * largest &&
                   push(me, cut, is_pure && has_whole_entries ? 1 : 1 / power_of_two_below(largest));
    sum_clear(columns);
    return is_kept;
}

/* The cuts chosen so far in a round, by column, to find those that a candidate is parallel to. */
typedef struct {
    int cut, next;
    double value; /* over the cut's length */
} chosen_entry;

typedef struct {
    separator *separator;
    LIST(chosen_entry) entries; /* each column's list starts in the separator's slots */
    double *length, *product;   /* of each cut in the pool */
    double *unit;               /* of each column */
    int *met;
    bool *leaves;
} cut_choice;

static double scaled_entry(const cut_choice *choice, int entry) {
    const sparse *pool = &choice->separator->pool;
    return pool->value[entry] * choice->unit[pool->index[entry]];
}

/* Lengths and angles take the flows in units of their usual size. Otherwise a binary's large coefficient
 * would make all cuts that hold it look alike. */
static void choose_units(cut_choice *choice) {
    const separator *me = choice->separator;
    double logarithms = 0, count = 0;
    for (const variable_view *v = me->view; v < me->view + me->form->columns; v++)
        if (v->is_flow && nearer_distance(v) > CUT_TIGHT && isfinite(nearer_distance(v))) {
            logarithms += log(nearer_distance(v));
            count++;
        }
    double usual = count > 0 ? exp(logarithms / count) : 1;
    for (int j = 0; j < me->form->columns; j++)
        choice->unit[j] = me->view[j].is_flow ? smaller(usual / 2, me->view[j].upper - me->view[j].lower) : 1;
}

/* Deep cuts come first, and short ones. */
static void rank_pool(cut_choice *choice) {
    separator *me = choice->separator;
    const sparse *pool = &me->pool;
    const double *x = lp_values(me->given.lp);
    me->order.count = 0;
    for (int c = 0; c < pool->count; c++) {
        pooled_cut *cut = &me->pooled.at[c];
        double violation = sparse_dot(pool, c, x) - cut->side, squares = 0;
        choice->leaves[c] = ++cut->age > me->given.parameters->pool_rounds;
        if (violation < CUT_TIGHT)
            continue;
        for (int e = pool->start[c]; e < pool->start[c + 1]; e++)
            squares += scaled_entry(choice, e) * scaled_entry(choice, e);
        choice->length[c] = sqrt(squares);
        double efficacy = violation / choice->length[c], score = efficacy / (10 + sparse_length(pool, c));
        if (squares > 0 && efficacy > LEAST_EFFICACY)
            separator_fits(me, heap_push(&me->order, (heap_entry){-score, c, c}));
    }
    me->work += 3 * (int64_t)pool->entries + 30 * (int64_t)me->order.count;
}

/* The largest cosine with a chosen cut. A column that many of them share is read only in the latest. */
static double parallelism(cut_choice *choice, int cut) {
    enum { LATEST = 32 };
    separator *me = choice->separator;
    const sparse *pool = &me->pool;
    int met = 0;
    for (int e = pool->start[cut]; e < pool->start[cut + 1]; e++)
        for (int k = me->slots[pool->index[e]], read = 0; k >= 0 && read < LATEST;
             k = choice->entries.at[k].next, read++) {
            const chosen_entry *entry = &choice->entries.at[k];
            if (isnan(choice->product[entry->cut])) {
                choice->product[entry->cut] = 0;
                choice->met[met++] = entry->cut;
            }
            choice->product[entry->cut] += entry->value * scaled_entry(choice, e);
            me->work += 4;
        }
    double largest = 0;
    while (met--) {
        largest = larger(largest, choice->product[choice->met[met]]);
        choice->product[choice->met[met]] = NAN;
    }
    return largest / choice->length[cut];
}

static bool activate(cut_choice *choice, int chosen) {
    separator *me = choice->separator;
    formulation *form = me->form;
    const sparse *pool = &me->pool;
    pooled_cut cut = me->pooled.at[chosen];
    int row = form->by_row.count, first = form->by_row.entries, length = sparse_length(pool, chosen);
    cut.age = -1;
    if (!LIST_RESERVE(choice->entries, length) || !LIST_PUSH(me->active, cut) ||
        !formulation_add_cut(form, length, pool->index + pool->start[chosen],
                             pool->value + pool->start[chosen], cut.side) ||
        !lp_add_row(me->given.lp, length, form->by_row.index + first, form->by_row.value + first, -INFINITY,
                    form->row_upper[row]))
        return false;
    lp_set_row_leeway(me->given.lp, row, form->integral[row] ? 0 : cut.leeway);
    for (int e = pool->start[chosen]; e < pool->start[chosen + 1]; e++) {
        int *head = &me->slots[pool->index[e]];
        choice->entries.at[choice->entries.count] =
            (chosen_entry){chosen, *head, scaled_entry(choice, e) / choice->length[chosen]};
        *head = choice->entries.count++;
    }
    choice->product[chosen] = NAN;
    count_up(me->given.stop.counters, cut.family, 1);
    return true;
}

/* While the lp stays about as sparse as it was. */
static int activate_best(cut_choice *choice) {
    separator *me = choice->separator;
    const formulation *form = me->form;
    const parameters *tuned = me->given.parameters;
    double own_entries = form->by_row.start[form->rows];
    double room = smaller(tuned->cut_entries * own_entries + 1000 - (form->by_row.entries - own_entries),
                          own_entries + 500);
    int added = 0, most = 20 + form->rows / 2;
    while (me->order.count && added < most && room > 0 && !me->out_of_memory) {
        int cut = heap_pop(&me->order), length = sparse_length(&me->pool, cut);
        double cosine = length > room ? 0 : parallelism(choice, cut);
        choice->leaves[cut] |= cosine > SAME_CUT;
        if (length > room || cosine > tuned->most_parallel || !separator_fits(me, activate(choice, cut)))
            continue;
        choice->leaves[cut] = true;
        room -= length;
        added++;
    }
    for (int j = 0; j < form->columns; j++)
        me->slots[j] = -1;
    return added;
}

int selection_add_best(separator *me) {
    size_t count = (size_t)me->pool.count;
    if (count == 0)
        return 0;
    cut_choice choice = {me,
                         .length = array_new(count, sizeof(double)),
                         array_new(count, sizeof(double)),
                         me->base.work,
                         array_new(count, sizeof(int)),
                         array_new(count, sizeof(bool))};
    int added = 0;
    if (separator_fits(me, choice.length && choice.product && choice.met && choice.leaves)) {
        choose_units(&choice);
        rank_pool(&choice);
        added = activate_best(&choice);
        me->pooled.count = 0;
        for (size_t c = 0; c < count; c++)
            if (!choice.leaves[c])
                me->pooled.at[me->pooled.count++] = me->pooled.at[c];
        sparse_remove(&me->pool, choice.leaves);
    }
    void *arrays[] = {choice.entries.at, choice.length, choice.product, choice.met, choice.leaves};
    FREE_ALL(arrays);
    return added;
}

void selection_retire(separator *me, int rounds) {
    formulation *form = me->form;
    const sparse *rows = &form->by_row;
    int kept = 0;
    memset(me->marks, 0, (size_t)form->rows * sizeof *me->marks);
    for (int i = form->rows; i < rows->count; i++) {
        pooled_cut cut = me->active.at[i - form->rows];
        me->marks[i] = cut.age >= rounds;
        if (!me->marks[i]) {
            me->active.at[kept++] = cut;
            continue;
        }
        for (int e = rows->start[i]; e < rows->start[i + 1]; e++)
            sum_add(&me->columns, rows->index[e], rows->value[e]);
        push(me,
             (pooled_cut){form->row_upper[i], form->integral[i] ? 0 : cut.leeway, 0, cut.family, cut.source},
             1);
        sum_clear(&me->columns);
    }
    if (kept == me->active.count)
        return;
    me->active.count = kept;
    lp_remove_rows(me->given.lp, me->marks);
    formulation_remove_cuts(form, me->marks);
}
