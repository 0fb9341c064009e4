/* How a result is stored. */
#ifndef PROXILP_SOLVE_RESULT_H
#define PROXILP_SOLVE_RESULT_H

#include <math.h>
#include <stdatomic.h>

#include "core/base/work.h"
#include "core/model/check.h"
#include "core/model/model.h"
#include "proxilp/solve.h"

/* A point of the model. Once checked it never changes, and results share it. */
typedef struct {
    atomic_int references;
    double *x;
    int64_t *whole;
    bool *integer;    /* which columns have their value in `whole` */
    long double cost; /* in the model's sense, without the offset */
    point_miss miss;
    int scenarios;
    double *probability, *scenario_cost;
} solution;

/* With `integer` set from the model, or all false for a relaxation. NULL without memory. */
solution *solution_new(const proxilp_model *model, bool relaxed);
solution *solution_share(solution *shared);
void solution_release(solution *shared);
/* Works out each scenario's probability and cost. False without memory. */
bool solution_price_scenarios(solution *priced, const proxilp_model *model);

typedef struct {
    int count;
    int *item;
} index_list;

/* False without memory, which leaves the list empty. */
bool index_list_assign(index_list *list, const int *items, int count);

/* The head of something that core/decision attaches to a result, and that its copies share. */
typedef struct annex {
    atomic_int references;
    void (*destroy)(struct annex *annex);
} annex;

void annex_release(annex *shared);

enum { CONFLICT_PARTS = PROXILP_CONFLICT_SCENARIOS + 1 };

struct proxilp_result {
    proxilp_status status;
    proxilp_stop stop;
    /* In the model's sense; a long double holds every 64-bit integer. */
    long double objective, bound;
    bool integer_valued;
    solution *best;
    annex *report, *interval;
    index_list first_stage, conflict[CONFLICT_PARTS];
    name_table warnings;
    bool by_proximity;
    int stages, blocks;
    double seconds, relaxation, distance, conflict_miss;
    int64_t counted[COUNTER_KINDS];
    double phase_seconds[PHASE_KINDS];
};

/* How a result gives out a number: never infinite, and never -0. */
static inline double finite_or_unknown(long double value) {
    return isfinite((double)value) ? (double)value + 0.0 : NAN;
}

/* A result that knows nothing yet. */
proxilp_result result_empty(void);
void result_release(proxilp_result *result);
/* A warning that finds no memory is dropped. */
void result_warn(proxilp_result *result, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
