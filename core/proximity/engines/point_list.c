/* A leaf with few integer points, as a list of them by rising cost. Its value over any box of states is the
 * cost of the first that fits. */
#include "core/proximity/engines/enumeration.h"
#include "core/proximity/fit.h"

enum { MOST_POINTS = 4096, MOST_STEPS = 60000, MOST_KEPT = 1024 };

/* Up to here, the rounding error of a need stays within the noise allowed for. */
#define LARGEST_ROW_SHIFT 1e6

/* The numbers are the noise allowed on each coordinate, then the entries. An entry is its cost, then
 * for each coordinate the least and the greatest state at which it fits, then its point. The points are
 * kept apart at the end, so that a search through the entries reads little memory. */
typedef struct point_list {
    int count;
    double numbers[];
} point_list;

typedef struct {
    const block *block;
    double *numbers;
    int count;
    double steepest[LAYOUT_MOST_ROWS]; /* the largest factor of each coordinate */
} gathering;

static size_t head_width(const block *b) {
    return 1 + 2 * (size_t)b->states;
}

static size_t entry_width(const block *b) {
    return head_width(b) + (size_t)b->own.columns;
}

static bool gather(void *context, const double *x) {
    gathering *found = context;
    if (found->count == MOST_POINTS)
        return false;
    range need[LAYOUT_MOST_ROWS];
    need_of_point(found->block, x, need);
    for (int k = 0; k < found->block->states; k++) {
        double lower = isfinite(need[k].lower) ? need[k].lower : 0,
               upper = isfinite(need[k].upper) ? need[k].upper : 0;
        if (larger(fabs(lower), fabs(upper)) * found->steepest[k] > LARGEST_ROW_SHIFT)
            return false;
    }
    double *entry = found->numbers + (size_t)found->count++ * entry_width(found->block);
    entry[0] = own_cost(found->block, x);
    memcpy(entry + 1, need, (size_t)found->block->states * sizeof(range));
    memcpy(entry + head_width(found->block), x, (size_t)found->block->own.columns * sizeof(double));
    return true;
}

static int by_cost(const void *a, const void *b) {
    double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

static bool fits_wherever(const double *cheaper, const double *entry, int states) {
    for (int k = 0; k < states; k++)
        if (cheaper[1 + 2 * k] > entry[1 + 2 * k] || cheaper[2 + 2 * k] < entry[2 + 2 * k])
            return false;
    return true;
}

/* Keeps, in place, the entries that no cheaper one can stand in for. */
static int drop_dominated(const gathering *found) {
    size_t width = entry_width(found->block);
    int kept = 0;
    for (int k = 0; k < found->count && kept <= MOST_KEPT; k++) {
        const double *entry = found->numbers + (size_t)k * width;
        bool dominated = false;
        for (int c = kept - 1; c >= 0 && !dominated; c--)
            dominated = fits_wherever(found->numbers + (size_t)c * width, entry, found->block->states);
        if (!dominated)
            memmove(found->numbers + (size_t)kept++ * width, entry, width * sizeof(double));
    }
    return kept;
}

static void lay_out(point_list *list, const gathering *found, size_t count) {
    const block *b = found->block;
    size_t head = head_width(b), columns = (size_t)b->own.columns;
    double *heads = list->numbers + b->states, *points = heads + count * head;
    list->count = (int)count;
    for (int k = 0; k < b->states; k++)
        list->numbers[k] = side_noise(b, 0) / found->steepest[k];
    for (size_t k = 0; k < count; k++) {
        const double *entry = found->numbers + k * entry_width(b);
        memcpy(heads + k * head, entry, head * sizeof(double));
        memcpy(points + k * columns, entry + head, columns * sizeof(double));
    }
}

static bool all_columns_bounded_integers(const program *p) {
    for (int j = 0; j < p->columns; j++)
        if (!p->integer[j] || !isfinite(p->upper[j] - p->lower[j]))
            return false;
    return true;
}

void point_list_try(worker *me, const block *b) {
    if (!all_columns_bounded_integers(&b->own))
        return;
    scratch *stack = &me->stack;
    scratch_mark mark = stack->top;
    size_t bytes = entry_width(b) * sizeof(double);
    const layout *p = layout_new(b, true, stack);
    gathering found = {b, scratch_take(stack, MOST_POINTS * bytes), 0, {0}};
    for (int i = 0; i < b->own.rows; i++) {
        tie t = b->row_tie[i];
        if (t.coordinate >= 0)
            found.steepest[t.coordinate] = larger(found.steepest[t.coordinate], fabs(t.factor));
    }
    point_list *list = NULL;
    if (p && found.numbers && enumerate_all(b, p, MOST_STEPS, gather, &found)) {
        qsort(found.numbers, (size_t)found.count, bytes, by_cost);
        size_t kept = (size_t)drop_dominated(&found);
        if (kept <= MOST_KEPT && memo_budget_take(&me->shared->budget, kept * bytes) &&
            (list = scratch_take(&me->lasting, sizeof *list + (kept + 1) * bytes))) {
            lay_out(list, &found, kept);
            atomic_store(&record_of(me, b)->list, list);
            engine_choose(me, b, &list_engine);
        }
    }
    scratch_return(stack, mark);
    worker_spend(me, 100 * (int64_t)found.count);
}

static size_t first_costing(const double *heads, size_t count, size_t width, double cost) {
    size_t first = 0;
    for (; count > 1; count -= count / 2)
        first += heads[(first + count / 2) * width] < cost ? count / 2 : 0;
    return first;
}

static bool applies(const worker *me, const block *b) {
    return record_of(me, b)->list != NULL;
}

static bool solve(worker *me, const block *b, const question *q, range *value) {
    const point_list *list = atomic_load_explicit(&record_of(me, b)->list, memory_order_acquire);
    worker_spend(me, 30);
    range box[LAYOUT_MOST_ROWS];
    int states = b->states;
    for (int k = 0; k < states; k++)
        box[k] = (range){q->state.lower[k] - list->numbers[k], q->state.upper[k] + list->numbers[k]};
    size_t head = head_width(b), count = (size_t)list->count, columns = (size_t)b->own.columns;
    const double *heads = list->numbers + states;
    for (size_t at = q->at_least ? first_costing(heads, count, head, *q->at_least) : 0; at < count; at++) {
        const double *entry = heads + at * head;
        bool fits = true;
        for (int k = 0; k < states; k++)
            fits &= (entry[1 + 2 * k] <= box[k].upper) & (entry[2 + 2 * k] >= box[k].lower);
        if (!fits)
            continue;
        if (q->need)
            memcpy(q->need, entry + 1, (size_t)states * sizeof(range));
        if (q->x)
            memcpy(q->x, heads + count * head + at * columns, columns * sizeof(double));
        *value = exactly(entry[0]);
        return true;
    }
    *value = exactly(INFINITY);
    return true;
}

const engine list_engine = {applies, solve, .is_cheap = true, .takes_boxes = true, .gives_need = true};
