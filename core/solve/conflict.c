/* Narrows an infeasible model to a few scenarios, and then to a few rows, by solving parts of it. A member
 * is dropped only when the rest is proven infeasible, so whatever remains is a true conflict. */
#include <math.h>

#include "core/base/array.h"
#include "core/solve/attempt.h"

/* A longer list explains nothing. */
enum { LONGEST_LIST = 50, MOST_SOLVES = 600 };
/* The effort: some work, and a multiple of what the proof took. */
#define LEAST_WORK (2 * WORK_PER_SECOND)
/* Misses cost this much, so that the gap of a solve resolves small ones. */
#define PRICE_OF_MISS 1024
#define EFFORT_FACTOR 2

typedef struct {
    monitor *monitor; /* a side attempt, which holds the limits of the whole search */
    proxilp_result *result;
    const proxilp_model *model;
    proxilp_row_reader *reader;
    int *local;          /* for each column of the model: its number in the part, or -1 */
    int *used;           /* the inverse */
    int *rows;           /* of the part */
    bool *node_is_taken; /* all false between uses */
    int solves, part_rows, part_columns;
    double work_each;
} filter;

/* Lists the rows of some members in filter.rows, and returns their number. */
typedef int row_lister(filter *filter, const int *members, int count);

static int list_own_rows(filter *filter, const int *rows, int count) {
    memcpy(filter->rows, rows, (size_t)count * sizeof *rows);
    return count;
}

static int list_scenario_rows(filter *filter, const int *scenarios, int count) {
    const model_tree *tree = &filter->model->tree;
    int first_leaf = tree->stage_node[tree->stages - 1], listed = 0;
    filter->node_is_taken[0] = true;
    for (int k = 0; k < count; k++)
        for (int n = first_leaf + scenarios[k]; !filter->node_is_taken[n]; n = tree->parent[n])
            filter->node_is_taken[n] = true;
    for (int n = 0; n < tree->nodes; n++) {
        if (!filter->node_is_taken[n])
            continue;
        model_node node = model_get_node(filter->model, n);
        for (int i = 0; i < node.rows; i++)
            filter->rows[listed++] = node.first_row + i;
        filter->node_is_taken[n] = false;
    }
    return listed;
}

static proxilp_error *copy_row(filter *filter, model_row row, proxilp_model *part, int *columns) {
    int part_row = filter->part_rows++;
    proxilp_error *error = proxilp_model_add_rows(part, 1, &row.lower, &row.upper);
    for (int k = 0; k < row.count && !error; k++) {
        int j = row.index[k];
        if (filter->local[j] < 0) {
            model_column column = model_get_column(filter->model, j);
            filter->used[(*columns)++] = j;
            filter->local[j] = filter->part_columns++;
            error = proxilp_model_add_columns(part, 1, NULL, &column.lower, &column.upper, &column.integer);
        }
        if (!error)
            error = proxilp_model_add_entries(part, 1, &part_row, &filter->local[j], &row.value[k]);
    }
    return error;
}

/* Each side becomes a row of its own, with a column that takes up its miss. */
static proxilp_error *copy_elastic_row(filter *filter, model_row row, proxilp_model *part, int *columns) {
    proxilp_error *error = NULL;
    for (int is_upper = 0; is_upper < 2 && !error; is_upper++) {
        model_row side = row;
        *(is_upper ? &side.lower : &side.upper) = is_upper ? -INFINITY : INFINITY;
        if (isinf(side.lower) && isinf(side.upper))
            continue;
        error = copy_row(filter, side, part, columns);
        int part_row = filter->part_rows - 1, slack = filter->part_columns++;
        if (!error)
            error = proxilp_model_add_columns(part, 1, &(double){PRICE_OF_MISS}, NULL, NULL,
                                              &filter->model->pure_integer);
        if (!error)
            error = proxilp_model_add_entries(part, 1, &part_row, &slack, &(double){is_upper ? -1 : 1});
    }
    return error;
}

static double bound_of_part(filter *filter, const proxilp_model *part, aim aim) {
    const solve_settings *whole = filter->monitor->settings;
    solve_settings settings = *whole;
    settings.model = *part;
    settings.fixed = array_new((size_t)whole->fixed_count, sizeof(fixing));
    settings.fixed_count = 0;
    settings.gap = 0;
    if (!settings.fixed)
        return 0;
    for (int k = 0; k < whole->fixed_count; k++)
        if (filter->local[whole->fixed[k].column] >= 0)
            settings.fixed[settings.fixed_count++] =
                (fixing){filter->local[whole->fixed[k].column], whole->fixed[k].value};
    monitor side;
    monitor_begin_side(&side, filter->monitor, &settings, aim, filter->work_each);
    verdict outcome = attempt_run(&side).verdict;
    monitor_refresh(&side);
    bool is_trusted = outcome == VERDICT_OPTIMAL || outcome == VERDICT_STOPPED;
    double bound = is_trusted ? fmax((double)side.result.bound, 0) : 0;
    if (outcome == VERDICT_INFEASIBLE)
        bound = INFINITY;
    monitor_end(&side);
    settings_release(&settings);
    return bound;
}

/* Solves the listed rows. The bound is INFINITY when they have no point; elastic rows bound their miss. */
static double solve_part(filter *filter, int rows, bool elastic) {
    int columns = 0;
    filter->solves++;
    filter->part_rows = filter->part_columns = 0;
    proxilp_model *part = proxilp_model_new(NULL);
    proxilp_error *error = part ? NULL : proxilp_error_no_memory();
    for (int k = 0; k < rows && !error; k++)
        error = (elastic ? copy_elastic_row
                         : copy_row)(filter, model_read_row(filter->reader, filter->rows[k]), part, &columns);
    if (!error)
        error = proxilp_model_finish(part);
    double bound = error ? 0 : bound_of_part(filter, part, elastic ? AIM_OPTIMUM : AIM_ANY_POINT);
    for (int k = 0; k < columns; k++)
        filter->local[filter->used[k]] = -1;
    proxilp_error_free(error);
    proxilp_model_free(part);
    return bound;
}

static bool is_infeasible(filter *filter, row_lister *list_rows, const int *members, int count) {
    return solve_part(filter, list_rows(filter, members, count), false) == INFINITY;
}

static bool has_effort_left(const filter *filter) {
    return filter->solves < MOST_SOLVES && monitor_stop_reason(filter->monitor) == PROXILP_NOT_STOPPED;
}

/* Tries to drop halves, then quarters, and so on down to single members. Returns how many remain. */
static int narrow(filter *filter, row_lister *list_rows, int *members, int count) {
    int *rest = array_new((size_t)count, sizeof *rest);
    for (int piece = count, last_piece = 0; rest && last_piece != 1; last_piece = piece) {
        piece = ((piece < count ? piece : count) + 1) / 2;
        piece += piece == 0;
        for (int first = 0; first < count && has_effort_left(filter);) {
            int end = first + piece < count ? first + piece : count, kept = count - (end - first);
            memcpy(rest, members, (size_t)first * sizeof *rest);
            memcpy(rest + first, members + end, (size_t)(count - end) * sizeof *rest);
            if (is_infeasible(filter, list_rows, rest, kept)) {
                memcpy(members, rest, (size_t)kept * sizeof *rest);
                count = kept;
            } else {
                first = end;
            }
        }
    }
    free(rest);
    return count;
}

static void record(const filter *filter, proxilp_conflict part, const int *members, int count) {
    if (count <= LONGEST_LIST)
        index_list_assign(&filter->result->conflict[part], members, count);
}

static void number_in_order(int *members, int count) {
    for (int k = 0; k < count; k++)
        members[k] = k;
}

/* The first scenario that passes through a node. */
static int scenario_below(const model_tree *tree, int node) {
    for (int n = node + 1; n < tree->nodes; n++)
        if (tree->parent[n] == node)
            node = n;
    return node - tree->stage_node[tree->stages - 1];
}

/* Leaves the rows of the conflicting scenarios in `members`, and returns their number. */
static int narrow_scenarios(filter *filter, int suspect_row, int *members) {
    const proxilp_model *model = filter->model;
    int count = 1;
    if (suspect_row >= 0)
        members[0] = scenario_below(&model->tree, model_node_of_row(model, suspect_row));
    if (suspect_row < 0 || !is_infeasible(filter, list_scenario_rows, members, 1)) {
        count = proxilp_model_scenarios(model);
        number_in_order(members, count);
    }
    count = narrow(filter, list_scenario_rows, members, count);
    if (model->tree.stages > 1)
        record(filter, PROXILP_CONFLICT_SCENARIOS, members, count);
    int rows = list_scenario_rows(filter, members, count);
    memcpy(members, filter->rows, (size_t)rows * sizeof *members);
    return rows;
}

static void search(filter *filter, int suspect_row, int *members) {
    int count = filter->model->rows;
    memset(filter->local, -1, (size_t)filter->model->columns * sizeof(int));
    if (filter->model->tree.nodes)
        count = narrow_scenarios(filter, suspect_row, members);
    else
        number_in_order(members, count);
    if (suspect_row >= 0 && is_infeasible(filter, list_own_rows, &suspect_row, 1)) {
        members[0] = suspect_row;
        count = 1;
    } else {
        count = narrow(filter, list_own_rows, members, count);
    }
    record(filter, PROXILP_CONFLICT_ROWS, members, count);
    filter->monitor->work_limit = monitor_work(filter->monitor) + filter->work_each;
    double miss = solve_part(filter, list_own_rows(filter, members, count), true) / PRICE_OF_MISS;
    filter->result->conflict_miss = fmax(isfinite(miss) ? miss : 0, filter->model->pure_integer);
}

/* How far the column's bounds are from holding a value; not positive when they do. */
static double miss_of_bounds(const solve_settings *settings, int j) {
    model_column column = model_get_column(&settings->model, j);
    for (int k = 0; k < settings->fixed_count; k++)
        if (settings->fixed[k].column == j) {
            column.lower = fmax(column.lower, settings->fixed[k].value);
            column.upper = fmin(column.upper, settings->fixed[k].value);
        }
    if (!column.integer || settings->relaxed)
        return column.lower - column.upper;
    double above = ceil(column.lower), below = floor(column.upper);
    return above <= below ? 0 : fmin(above - column.upper, column.lower - below);
}

void conflict_explain(monitor *monitor, presolve_conflict hint) {
    const proxilp_model *model = &monitor->settings->model;
    double column_miss = hint.column >= 0 ? miss_of_bounds(monitor->settings, hint.column) : 0;
    if (column_miss > 0) {
        monitor->result.conflict_miss = column_miss;
        index_list_assign(&monitor->result.conflict[PROXILP_CONFLICT_COLUMNS], &hint.column, 1);
        return;
    }
    /* The verdict must not be put at risk of the time limit for the sake of its explanation. */
    double allowed = LEAST_WORK + EFFORT_FACTOR * monitor_work(monitor);
    struct monitor limits;
    monitor_begin_side(&limits, monitor, monitor->settings, AIM_ANY_POINT, allowed);
    monitor_halve_time(&limits);
    filter filter = {.monitor = &limits,
                     .result = &monitor->result,
                     .model = model,
                     .reader = proxilp_row_reader_new(model),
                     .local = array_new((size_t)model->columns, sizeof(int)),
                     .used = array_new((size_t)model->columns, sizeof(int)),
                     .rows = array_new((size_t)model->rows, sizeof(int)),
                     .node_is_taken = array_zeros((size_t)model->tree.nodes, sizeof(bool)),
                     .work_each = allowed / 2};
    int *members = array_new((size_t)model->rows + (size_t)model->tree.nodes, sizeof *members);
    if (members && filter.reader && filter.local && filter.used && filter.rows && filter.node_is_taken)
        search(&filter, hint.row, members);
    proxilp_row_reader_free(filter.reader);
    free(filter.local);
    free(filter.used);
    free(filter.rows);
    free(filter.node_is_taken);
    free(members);
    monitor_end(&limits);
}
