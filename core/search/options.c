#include "core/search/options.h"

#include "core/search/enumerate.h"
#include "core/search/fit.h"

enum { MOST_POINTS = 4096, MOST_STEPS = 60000, MOST_KEPT = 1024 };

/* Up to here, the rounding error of a need stays within the noise allowed for. */
#define LARGEST_ROW_SHIFT 1e6

/* The numbers are the noise allowed on each coordinate, then the options. An option is its cost, then
 * for each coordinate the least and the greatest state at which it fits, then its point. The points are
 * kept apart at the end, so that a search through the options reads little memory. */
struct options {
    int count;
    double numbers[];
};

typedef struct {
    const block *block;
    double *numbers;
    int count;
    double steepest[PLAN_MOST_ROWS]; /* the largest factor of each coordinate */
} gathering;

static size_t head_width(const block *b) {
    return 1 + 2 * (size_t)b->states;
}

static size_t option_width(const block *b) {
    return head_width(b) + (size_t)b->own.columns;
}

static bool gather(void *context, const double *x) {
    gathering *found = context;
    if (found->count == MOST_POINTS)
        return false;
    range need[PLAN_MOST_ROWS];
    need_of_point(found->block, x, need);
    for (int k = 0; k < found->block->states; k++) {
        double lower = isfinite(need[k].lower) ? need[k].lower : 0,
               upper = isfinite(need[k].upper) ? need[k].upper : 0;
        if (larger(fabs(lower), fabs(upper)) * found->steepest[k] > LARGEST_ROW_SHIFT)
            return false;
    }
    double *option = found->numbers + (size_t)found->count++ * option_width(found->block);
    option[0] = own_cost(found->block, x);
    memcpy(option + 1, need, (size_t)found->block->states * sizeof(range));
    memcpy(option + head_width(found->block), x, (size_t)found->block->own.columns * sizeof(double));
    return true;
}

static int by_cost(const void *a, const void *b) {
    double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

static bool fits_wherever(const double *cheaper, const double *option, int states) {
    for (int k = 0; k < states; k++)
        if (cheaper[1 + 2 * k] > option[1 + 2 * k] || cheaper[2 + 2 * k] < option[2 + 2 * k])
            return false;
    return true;
}

/* Keeps, in place, the options that no cheaper one can stand in for. */
static int drop_dominated(const gathering *found) {
    size_t width = option_width(found->block);
    int kept = 0;
    for (int k = 0; k < found->count && kept <= MOST_KEPT; k++) {
        const double *option = found->numbers + (size_t)k * width;
        bool dominated = false;
        for (int c = kept - 1; c >= 0 && !dominated; c--)
            dominated = fits_wherever(found->numbers + (size_t)c * width, option, found->block->states);
        if (!dominated)
            memmove(found->numbers + (size_t)kept++ * width, option, width * sizeof(double));
    }
    return kept;
}

static void lay_out(options *list, const gathering *found, size_t count) {
    const block *b = found->block;
    size_t head = head_width(b), columns = (size_t)b->own.columns;
    double *heads = list->numbers + b->states, *points = heads + count * head;
    list->count = (int)count;
    for (int k = 0; k < b->states; k++)
        list->numbers[k] = side_noise(b, 0) / found->steepest[k];
    for (size_t k = 0; k < count; k++) {
        const double *option = found->numbers + k * option_width(b);
        memcpy(heads + k * head, option, head * sizeof(double));
        memcpy(points + k * columns, option + head, columns * sizeof(double));
    }
}

const options *options_new(search *s, int thread, const block *b) {
    scratch *stack = search_stack(s, thread);
    scratch_mark mark = stack->top;
    size_t bytes = option_width(b) * sizeof(double);
    const plan *p = plan_new(b, true, stack);
    gathering found = {b, scratch_take(stack, MOST_POINTS * bytes), 0, {0}};
    for (int i = 0; i < b->own.rows; i++) {
        tie t = b->row_tie[i];
        if (t.coordinate >= 0)
            found.steepest[t.coordinate] = larger(found.steepest[t.coordinate], fabs(t.factor));
    }
    options *list = NULL;
    if (p && found.numbers && enumerate_all(b, p, MOST_STEPS, gather, &found)) {
        qsort(found.numbers, (size_t)found.count, bytes, by_cost);
        size_t kept = (size_t)drop_dominated(&found);
        if (kept <= MOST_KEPT && memo_budget_take(&s->budget, kept * bytes) &&
            (list = scratch_take(search_lasting(s, thread), sizeof *list + (kept + 1) * bytes))) {
            lay_out(list, &found, kept);
        }
    }
    scratch_return(stack, mark);
    search_spend(s, thread, 100 * (int64_t)found.count);
    return list;
}

static size_t first_costing(const double *heads, size_t count, size_t width, double cost) {
    size_t first = 0;
    for (; count > 1; count -= count / 2)
        first += heads[(first + count / 2) * width] < cost ? count / 2 : 0;
    return first;
}

double options_value(const options *list, const block *b, const question *q, double *x) {
    range box[PLAN_MOST_ROWS];
    int states = b->states;
    for (int k = 0; k < states; k++)
        box[k] = (range){q->state.lower[k] - list->numbers[k], q->state.upper[k] + list->numbers[k]};
    size_t head = head_width(b), count = (size_t)list->count, columns = (size_t)b->own.columns;
    const double *heads = list->numbers + states;
    for (size_t at = q->at_least ? first_costing(heads, count, head, *q->at_least) : 0; at < count; at++) {
        const double *option = heads + at * head;
        bool fits = true;
        for (int k = 0; k < states; k++)
            fits &= (option[1 + 2 * k] <= box[k].upper) & (option[2 + 2 * k] >= box[k].lower);
        if (!fits)
            continue;
        if (q->need)
            memcpy(q->need, option + 1, (size_t)states * sizeof(range));
        if (x)
            memcpy(x, heads + count * head + at * columns, columns * sizeof(double));
        return option[0];
    }
    return INFINITY;
}
