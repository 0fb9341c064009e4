#include "core/search/options.h"

#include "core/search/enumerate.h"
#include "core/search/fit.h"

enum { MOST_POINTS = 4096, MOST_STEPS = 40000, MOST_KEPT = 1024 };

/* Up to here, the rounding error of a need stays within the noise allowed for. */
#define LARGEST_ROW_SHIFT 1e6

/* The numbers are the noise allowed on each coordinate, then the options. An option is its cost, then
 * for each coordinate the least and the greatest state at which it fits. */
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

static size_t option_width(const block *b) {
    return 1 + 2 * (size_t)b->states;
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
            list->count = (int)kept;
            for (int k = 0; k < b->states; k++)
                list->numbers[k] = TOLERANCE_FEASIBLE / found.steepest[k];
            memcpy(list->numbers + b->states, found.numbers, kept * bytes);
        }
    }
    scratch_return(stack, mark);
    search_spend(s, thread, 100 * (int64_t)found.count);
    return list;
}

double options_value(const options *list, const block *b, state_box state, range *need) {
    range box[PLAN_MOST_ROWS];
    int states = b->states;
    for (int k = 0; k < states; k++)
        box[k] = (range){state.lower[k] - list->numbers[k], state.upper[k] + list->numbers[k]};
    const double *option = list->numbers + states;
    for (int left = list->count; left > 0; left--, option += option_width(b)) {
        bool fits = true;
        for (int k = 0; k < states; k++)
            fits &= (option[1 + 2 * k] <= box[k].upper) & (option[2 + 2 * k] >= box[k].lower);
        if (!fits)
            continue;
        if (need)
            memcpy(need, option + 1, (size_t)states * sizeof(range));
        return option[0];
    }
    return INFINITY;
}
