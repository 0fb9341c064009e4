/* The analysis of a model: the first steps of a solve, the radius and the depth. */
#include "core/analysis/analysis.h"

#include <math.h>
#include <stdio.h>

#include "core/analysis/forest.h"
#include "core/analysis/radius.h"
#include "core/base/array.h"
#include "core/structure/crossing_rows.h"
#include "core/structure/simplify.h"

enum { MOST_LINKING_ROWS = 32, NAMED_ROWS = 3, REASON_SIZE = (NAMED_ROWS + 1) * PROXILP_NAME_SIZE };
/* Some hundredths of a second. */
enum { DEPTH_BUDGET = 4000000 };

typedef struct {
    problem *problem;
    tree *tree;
    partition parts;
    presolve_conflict conflict;
} prepared;

static verdict prepare(const proxilp_model *model, presolve_request request, prepared *made) {
    verdict v = problem_new(model, &request, &made->problem, &made->conflict);
    if (v != VERDICT_DONE)
        return v;
    problem *reduced = simplify_early(made->problem, &request, &default_parameters, (stop_signal){0});
    if (reduced) {
        problem_free(made->problem);
        made->problem = reduced;
    }
    pool *workers = pool_new(request.threads);
    if (workers && partition_find(made->problem, workers, (stop_signal){0}, &made->parts))
        made->tree = tree_build(made->problem, &made->parts, workers, (stop_signal){0});
    pool_free(workers);
    return made->tree ? VERDICT_DONE : VERDICT_NO_MEMORY;
}

static void prepared_release(prepared *p) {
    tree_free(p->tree);
    partition_release(&p->parts);
    problem_free(p->problem);
    *p = (prepared){0};
}

static void explain_conflict(const proxilp_model *model, presolve_conflict conflict, char *reason) {
    char name[PROXILP_NAME_SIZE];
    if (conflict.row >= 0)
        snprintf(reason, REASON_SIZE, "presolve proves that row %s cannot be met",
                 proxilp_model_row_name(model, conflict.row, name));
    else if (conflict.column >= 0)
        snprintf(reason, REASON_SIZE, "presolve proves that column %s has no value",
                 proxilp_model_column_name(model, conflict.column, name));
    else
        snprintf(reason, REASON_SIZE, "presolve proves that the model is infeasible");
}

static void blame_rows(const proxilp_model *model, const int *rows, int count, char *reason) {
    int used = snprintf(reason, REASON_SIZE, "%s", count == 1 ? "row" : "rows");
    for (int k = 0; k < count && k < NAMED_ROWS; k++) {
        char name[PROXILP_NAME_SIZE];
        used += snprintf(reason + used, REASON_SIZE - used, "%s %s", k > 0 ? "," : "",
                         proxilp_model_row_name(model, rows[k], name));
    }
    if (count > NAMED_ROWS)
        used += snprintf(reason + used, REASON_SIZE - used, " and %d more", count - NAMED_ROWS);
    snprintf(reason + used, REASON_SIZE - used, " %s blocks that would otherwise be separate",
             count == 1 ? "links" : "link");
}

static bool explain_single_block(const problem *p, char *reason) {
    int rows[MOST_LINKING_ROWS];
    int count = p->rows > 0 ? partition_linking_rows(p, (stop_signal){0}, MOST_LINKING_ROWS, rows, NULL) : 0;
    for (int k = 0; k < count; k++)
        rows[k] = problem_given_row(p, rows[k]);
    if (count > 0)
        blame_rows(problem_given_model(p), rows, count, reason);
    else
        snprintf(reason, REASON_SIZE, "%s",
                 p->rows == 0 ? "presolve leaves no rows"
                              : "no few columns were found whose removal leaves enough separate blocks");
    return count >= 0;
}

static bool find_method(const proxilp_model *model, presolve_request request, prepared *p,
                        proxilp_analysis *a) {
    verdict v = prepare(model, request, p);
    if (v == VERDICT_NO_MEMORY || (p->tree && !outline_tree(p->problem, p->tree, a)))
        return false;
    for (int k = 0; k < p->parts.crossings; k++)
        if (!LIST_PUSH(a->crossing_rows, problem_given_row(p->problem, p->parts.crossing_row[k])))
            return false;
    if (crossing_rows_settle(p->problem, &p->parts))
        return true;
    a->reason = malloc(REASON_SIZE);
    if (a->reason && !p->tree)
        explain_conflict(model, p->conflict, a->reason);
    if (a->reason && a->crossing_rows.count > 0)
        blame_rows(model, a->crossing_rows.at, a->crossing_rows.count, a->reason);
    return a->reason &&
           (!p->tree || a->crossing_rows.count > 0 || explain_single_block(p->problem, a->reason));
}

/* Rounding moves the relaxation's optimum, and may fix columns that it leaves free, so the radius needs a
 * presolve without it. An infeasible model has no optimum, and any radius is true of it. */
static bool find_radius(const proxilp_model *model, presolve_request request, prepared *p,
                        proxilp_analysis *a) {
    if (p->tree && problem_is_tightened(p->problem)) {
        prepared_release(p);
        request.keep_relaxation = true;
        if (prepare(model, request, p) == VERDICT_NO_MEMORY)
            return false;
    }
    a->radius_log2 = p->tree ? radius_log2(p->problem, p->tree) : -INFINITY;
    return !isnan(a->radius_log2);
}

/* Nodes come breadth first, so a lower number is nearer the root. */
static bool find_depth(const proxilp_model *model, proxilp_analysis *a) {
    forest found;
    if (!forest_guess(model, a->parents.count > 1 ? a->column_node : NULL, &found))
        return false;
    bool done = forest_improve(model, 0, DEPTH_BUDGET, &found);
    a->depth = found.depth;
    a->depth_is_exact = found.depth == found.least_depth;
    free(found.parent);
    return done;
}

static bool find_max_coefficient(const proxilp_model *model, proxilp_analysis *a) {
    proxilp_row_reader *reader = proxilp_row_reader_new(model);
    if (!reader)
        return false;
    for (int i = 0; i < model->rows; i++) {
        model_row row = model_read_row(reader, i);
        for (int k = 0; k < row.count; k++)
            if (fabs(row.value[k]) > a->max_coefficient)
                a->max_coefficient = fabs(row.value[k]);
    }
    proxilp_row_reader_free(reader);
    return true;
}

proxilp_analysis *analysis_new(const proxilp_model *model, presolve_request request) {
    proxilp_analysis *a = calloc(1, sizeof *a);
    prepared p = {0};
    bool done = a && (a->column_node = array_new(model->columns, sizeof(int)));
    if (done)
        memset(a->column_node, -1, (size_t)model->columns * sizeof(int));
    done = done && find_method(model, request, &p, a) && find_radius(model, request, &p, a);
    prepared_release(&p);
    if (done && find_depth(model, a) && find_max_coefficient(model, a))
        return a;
    proxilp_analysis_free(a);
    return NULL;
}

void proxilp_analysis_free(proxilp_analysis *analysis) {
    if (!analysis)
        return;
    void *arrays[] = {analysis->reason, analysis->stages.at, analysis->parents.at, analysis->column_node,
                      analysis->crossing_rows.at};
    FREE_ALL(arrays);
    free(analysis);
}
