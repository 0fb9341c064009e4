#include "core/solve/result.h"

#include <float.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#include "core/base/array.h"

_Static_assert(LDBL_MANT_DIG >= 64, "objectives are exact only if a long double holds 64-bit integers");

solution *solution_new(const proxilp_model *model, bool relaxed) {
    solution *made = calloc(1, sizeof *made);
    if (!made)
        return NULL;
    atomic_init(&made->references, 1);
    made->x = array_new((size_t)model->columns, sizeof *made->x);
    made->whole = array_zeros((size_t)model->columns, sizeof *made->whole);
    made->integer = array_zeros((size_t)model->columns, sizeof *made->integer);
    if (!made->x || !made->whole || !made->integer) {
        solution_release(made);
        return NULL;
    }
    if (!relaxed)
        proxilp_model_get_columns(model, 0, model->columns, NULL, NULL, NULL, made->integer);
    return made;
}

solution *solution_share(solution *shared) {
    if (shared)
        atomic_fetch_add(&shared->references, 1);
    return shared;
}

void solution_release(solution *shared) {
    if (!shared || atomic_fetch_sub(&shared->references, 1) > 1)
        return;
    free(shared->x);
    free(shared->whole);
    free(shared->integer);
    free(shared->probability);
    free(shared->scenario_cost);
    free(shared);
}

/* Writes for each node the cost of its path from the root. */
static bool price_paths(const proxilp_model *model, const double *x, double *path_cost) {
    const model_tree *tree = &model->tree;
    for (int t = 0; t < tree->stages; t++) {
        double *cost = array_new((size_t)model_get_node(model, tree->stage_node[t]).columns, sizeof *cost);
        if (!cost)
            return false;
        for (int n = tree->stage_node[t]; n < tree->stage_node[t + 1]; n++) {
            model_node node = model_get_node(model, n);
            model_node_costs(model, n, cost);
            long double sum = n == 0 ? model->offset : path_cost[tree->parent[n]];
            for (int k = 0; k < node.columns; k++)
                sum += (long double)cost[k] * x[node.first_column + k];
            path_cost[n] = (double)sum;
        }
        free(cost);
    }
    return true;
}

bool solution_price_scenarios(solution *priced, const proxilp_model *model) {
    int scenarios = proxilp_model_scenarios(model), first_leaf = model->tree.nodes - scenarios;
    double *cost = array_new((size_t)model->tree.nodes, sizeof *cost);
    double *probability = array_new((size_t)scenarios, sizeof *probability);
    if (!cost || !probability || !price_paths(model, priced->x, cost)) {
        free(cost);
        free(probability);
        return false;
    }
    for (int k = 0; k < scenarios; k++) {
        cost[k] = cost[first_leaf + k];
        probability[k] = model_get_node(model, first_leaf + k).weight;
    }
    priced->scenarios = scenarios;
    priced->scenario_cost = cost;
    priced->probability = probability;
    return true;
}

bool index_list_assign(index_list *list, const int *items, int count) {
    int *copy = count > 0 ? array_copy(items, (size_t)count, sizeof *items) : NULL;
    free(list->item);
    *list = (index_list){copy ? count : 0, copy};
    return list->count == count;
}

static void annex_share(annex *shared) {
    if (shared)
        atomic_fetch_add(&shared->references, 1);
}

void annex_release(annex *shared) {
    if (shared && atomic_fetch_sub(&shared->references, 1) == 1)
        shared->destroy(shared);
}

proxilp_result result_empty(void) {
    return (proxilp_result){
        .objective = NAN, .bound = NAN, .relaxation = NAN, .distance = NAN, .conflict_miss = NAN};
}

void result_release(proxilp_result *result) {
    solution_release(result->best);
    annex_release(result->report);
    annex_release(result->interval);
    free(result->first_stage.item);
    for (int part = 0; part < CONFLICT_PARTS; part++)
        free(result->conflict[part].item);
    names_release(&result->warnings);
    *result = result_empty();
}

void result_warn(proxilp_result *result, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    names_add_message(&result->warnings, format, arguments);
    va_end(arguments);
}

void proxilp_result_free(proxilp_result *result) {
    if (result)
        result_release(result);
    free(result);
}

static bool copy_list(index_list *copy, index_list list) {
    *copy = (index_list){0};
    return index_list_assign(copy, list.item, list.count);
}

proxilp_result *proxilp_result_copy(const proxilp_result *result) {
    proxilp_result *copy = array_copy(result, 1, sizeof *result);
    if (!copy)
        return NULL;
    solution_share(copy->best);
    annex_share(copy->report);
    annex_share(copy->interval);
    copy->warnings = (name_table){0};
    bool copied = copy_list(&copy->first_stage, result->first_stage);
    for (int part = 0; part < CONFLICT_PARTS; part++)
        copied &= copy_list(&copy->conflict[part], result->conflict[part]);
    for (int k = 0; k < result->warnings.count; k++) {
        const char *warning = names_get(&result->warnings, k);
        copied &= names_append(&copy->warnings, warning, strlen(warning));
    }
    if (copied)
        return copy;
    proxilp_result_free(copy);
    return NULL;
}

proxilp_result *proxilp_result_stopped(const proxilp_result *last, proxilp_stop stop, double seconds) {
    proxilp_result empty = result_empty();
    proxilp_result *stopped = proxilp_result_copy(last ? last : &empty);
    if (stopped) {
        stopped->stop = stop;
        stopped->seconds = seconds;
    }
    return stopped;
}

const char *proxilp_status_name(proxilp_status status) {
    static const char *const names[] = {[PROXILP_UNKNOWN] = "unknown",
                                        [PROXILP_FEASIBLE] = "feasible",
                                        [PROXILP_OPTIMAL] = "optimal",
                                        [PROXILP_INFEASIBLE] = "infeasible",
                                        [PROXILP_UNBOUNDED] = "unbounded"};
    return (size_t)status < sizeof names / sizeof *names ? names[status] : NULL;
}

const char *proxilp_stop_name(proxilp_stop stop) {
    static const char *const names[] = {[PROXILP_STOPPED_BY_TIME_LIMIT] = "time_limit",
                                        [PROXILP_STOPPED_BY_GAP] = "gap",
                                        [PROXILP_STOPPED_BY_CANCEL] = "cancel",
                                        [PROXILP_STOPPED_BY_MEMORY_LIMIT] = "memory_limit",
                                        [PROXILP_STOPPED_BY_NUMERICS] = "numerics"};
    return (size_t)stop < sizeof names / sizeof *names ? names[stop] : NULL;
}

proxilp_status proxilp_result_status(const proxilp_result *result) {
    return result->status;
}

proxilp_stop proxilp_result_stopped_by(const proxilp_result *result) {
    return result->stop;
}

double proxilp_result_objective(const proxilp_result *result) {
    return finite_or_unknown(result->objective);
}

double proxilp_result_bound(const proxilp_result *result) {
    return finite_or_unknown(result->bound);
}

double proxilp_result_gap(const proxilp_result *result) {
    return finite_or_unknown(fabsl(result->objective - result->bound) / fmaxl(1, fabsl(result->objective)));
}

static bool as_int64(const proxilp_result *result, long double value, int64_t *whole) {
    if (!result->integer_valued || !(fabsl(value) < 0x1p63L) || value != floorl(value))
        return false;
    *whole = (int64_t)value;
    return true;
}

bool proxilp_result_objective_int64(const proxilp_result *result, int64_t *objective) {
    return as_int64(result, result->objective, objective);
}

bool proxilp_result_bound_int64(const proxilp_result *result, int64_t *bound) {
    return as_int64(result, result->bound, bound);
}

const double *proxilp_result_x(const proxilp_result *result) {
    return result->best ? result->best->x : NULL;
}

bool proxilp_result_x_int64(const proxilp_result *result, int column, int64_t *value) {
    if (!result->best || !result->best->integer[column])
        return false;
    *value = result->best->whole[column];
    return true;
}

int proxilp_result_first_stage(const proxilp_result *result, const int **columns) {
    *columns = result->first_stage.item;
    return result->best ? result->first_stage.count : 0;
}

int proxilp_result_scenarios(const proxilp_result *result) {
    return result->best ? result->best->scenarios : 0;
}

double proxilp_result_scenario_probability(const proxilp_result *result, int scenario) {
    return result->best->probability[scenario];
}

double proxilp_result_scenario_cost(const proxilp_result *result, int scenario) {
    return finite_or_unknown(result->best->scenario_cost[scenario]);
}

int proxilp_result_conflict(const proxilp_result *result, proxilp_conflict part, const int **members) {
    index_list list = (unsigned)part < CONFLICT_PARTS ? result->conflict[part] : (index_list){0};
    *members = list.item;
    return list.count;
}

double proxilp_result_conflict_miss(const proxilp_result *result) {
    return result->conflict_miss;
}

int proxilp_result_warning_count(const proxilp_result *result) {
    return result->warnings.count;
}

const char *proxilp_result_warning(const proxilp_result *result, int k) {
    return k >= 0 && k < result->warnings.count ? names_get(&result->warnings, k) : NULL;
}

const char *proxilp_result_method(const proxilp_result *result) {
    return result->by_proximity ? "proximity" : "direct";
}

double proxilp_result_seconds(const proxilp_result *result) {
    return result->seconds;
}

double proxilp_result_relaxation(const proxilp_result *result) {
    return finite_or_unknown(result->relaxation);
}

double proxilp_result_distance(const proxilp_result *result) {
    return finite_or_unknown(result->distance);
}

int proxilp_result_stages(const proxilp_result *result) {
    return result->stages;
}

int proxilp_result_blocks(const proxilp_result *result) {
    return result->blocks;
}

#define NAME_OF(id, name) name,

const char *proxilp_counter_name(int k) {
    static const char *const names[] = {COUNTERS(NAME_OF)};
    return k >= 0 && k < COUNTER_KINDS ? names[k] : NULL;
}

const char *proxilp_phase_name(int k) {
    static const char *const names[] = {PHASES(NAME_OF)};
    return k >= 0 && k < PHASE_KINDS ? names[k] : NULL;
}

int64_t proxilp_result_counter(const proxilp_result *result, const char *name) {
    for (int k = 0; k < COUNTER_KINDS; k++)
        if (strcmp(name, proxilp_counter_name(k)) == 0)
            return result->counted[k];
    return -1;
}

double proxilp_result_phase_seconds(const proxilp_result *result, const char *name) {
    for (int k = 0; k < PHASE_KINDS; k++)
        if (strcmp(name, proxilp_phase_name(k)) == 0)
            return result->phase_seconds[k];
    return NAN;
}
