#include "server/commands/summary.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api/output.h"
#include "server/commands/report_text.h"

enum { TEXT_SIZE = 40, LISTED = 40, WIDEST_NAME = 40 };

static const char *spell(bool exact, int64_t whole, double value, char text[TEXT_SIZE]) {
    if (exact)
        snprintf(text, TEXT_SIZE, "%" PRId64, whole);
    else
        snprintf(text, TEXT_SIZE, "%.12g", value);
    return isnan(value) ? "none" : text;
}

static const char *spell_objective(const proxilp_result *result, char text[TEXT_SIZE]) {
    int64_t whole = 0;
    bool exact = proxilp_result_objective_int64(result, &whole);
    return spell(exact, whole, proxilp_result_objective(result), text);
}

static const char *spell_bound(const proxilp_result *result, char text[TEXT_SIZE]) {
    int64_t whole = 0;
    bool exact = proxilp_result_bound_int64(result, &whole);
    return spell(exact, whole, proxilp_result_bound(result), text);
}

static const char *spell_gap(const proxilp_result *result, char text[TEXT_SIZE]) {
    double gap = proxilp_result_gap(result);
    snprintf(text, TEXT_SIZE, "%.3g%%", gap < 1e-12 ? 0 : 100 * gap); /* less is rounding */
    return isnan(gap) ? "unknown" : text;
}

void summary_progress(const proxilp_result *result, double seconds, char line[SUMMARY_LINE_SIZE]) {
    char text[3][TEXT_SIZE];
    const proxilp_report *report = result ? proxilp_result_report(result) : NULL;
    if (report && proxilp_report_is_evaluation(report))
        snprintf(line, SUMMARY_LINE_SIZE, "%.1f s  %.0f scenarios priced", seconds,
                 proxilp_plan_figure(proxilp_report_plan(report), PROXILP_FIGURE_SCENARIOS));
    else if (report || (result && proxilp_result_interval(result)))
        snprintf(line, SUMMARY_LINE_SIZE, "%.1f s  best %s  working out the %s", seconds,
                 spell_objective(result, text[0]), proxilp_result_interval(result) ? "interval" : "report");
    else if (result)
        snprintf(line, SUMMARY_LINE_SIZE, "%.1f s  best %s  bound %s  gap %s", seconds,
                 spell_objective(result, text[0]), spell_bound(result, text[1]), spell_gap(result, text[2]));
    else
        snprintf(line, SUMMARY_LINE_SIZE, "%.1f s  solving", seconds);
}

void summary_log_heading(FILE *out) {
    fprintf(out, "%8s %19s %19s %9s %11s %9s\n", "time", "plan", "bound", "gap", "nodes", "cuts");
}

static int64_t all_cuts(const proxilp_result *result) {
    int64_t cuts = 0;
    const char *name;
    for (int k = 0; (name = proxilp_counter_name(k)); k++)
        cuts += strstr(name, "_cuts") ? proxilp_result_counter(result, name) : 0;
    return cuts;
}

void summary_log_line(FILE *out, const proxilp_result *result, double seconds) {
    char text[3][TEXT_SIZE];
    if (result)
        fprintf(out, "%8.1f %19s %19s %9s %11" PRId64 " %9" PRId64 "\n", seconds,
                spell_objective(result, text[0]), spell_bound(result, text[1]), spell_gap(result, text[2]),
                proxilp_result_counter(result, "nodes"), all_cuts(result));
    else
        fprintf(out, "%8.1f %19s %19s %9s %11d %9d\n", seconds, "none", "none", "unknown", 0, 0);
}

static void print_verdict(FILE *out, const proxilp_result *result, bool evaluates) {
    static const char *const of_plans[] = {[PROXILP_UNKNOWN] = ": not every scenario was priced",
                                           [PROXILP_FEASIBLE] =
                                               ": the plan holds, but its costs are not proven",
                                           [PROXILP_OPTIMAL] = ": the plan holds",
                                           [PROXILP_INFEASIBLE] = ": the plan fails",
                                           [PROXILP_UNBOUNDED] = ""};
    static const char *const meanings[] = {[PROXILP_UNKNOWN] = ": no point was found",
                                           [PROXILP_FEASIBLE] = ": not proven optimal",
                                           [PROXILP_OPTIMAL] = "",
                                           [PROXILP_INFEASIBLE] = "",
                                           [PROXILP_UNBOUNDED] = ""};
    static const char *const reasons[] = {[PROXILP_NOT_STOPPED] = "",
                                          [PROXILP_STOPPED_BY_TIME_LIMIT] = " (stopped at the time limit)",
                                          [PROXILP_STOPPED_BY_GAP] = " (stopped at the requested gap)",
                                          [PROXILP_STOPPED_BY_CANCEL] = " (cancelled)",
                                          [PROXILP_STOPPED_BY_MEMORY_LIMIT] = " (out of memory)",
                                          [PROXILP_STOPPED_BY_NUMERICS] = " (stopped by numerics)"};
    proxilp_status status = proxilp_result_status(result);
    char text[2][TEXT_SIZE];
    fprintf(out, "Status     %s%s%s\n", proxilp_status_name(status),
            (evaluates ? of_plans : meanings)[status], reasons[proxilp_result_stopped_by(result)]);
    if (proxilp_result_x(result) || !isnan(proxilp_result_objective(result)))
        fprintf(out, "Objective  %s\n", spell_objective(result, text[0]));
    if (!isnan(proxilp_result_bound(result)))
        fprintf(out, "Bound      %s (gap %s)\n", spell_bound(result, text[0]), spell_gap(result, text[1]));
}

static const char *plural(int64_t count) {
    return count == 1 ? "" : "s";
}

static void print_shape(FILE *out, const proxilp_model *model, const proxilp_result *result) {
    const char *name = proxilp_model_name(model);
    int rows = proxilp_model_rows(model), columns = proxilp_model_columns(model);
    int scenarios = proxilp_model_scenarios(model), stages = proxilp_result_stages(result),
        blocks = proxilp_result_blocks(result);
    int64_t nonzeros = proxilp_model_nonzeros(model);
    fprintf(out, "Model      %s%s%d row%s, %d column%s, %" PRId64 " nonzero%s", name, *name ? ": " : "", rows,
            plural(rows), columns, plural(columns), nonzeros, plural(nonzeros));
    if (scenarios > 0)
        fprintf(out, ", %d scenario%s", scenarios, plural(scenarios));
    if (stages > 0)
        fprintf(out, "\nStructure  %d stage%s, %d block%s\n", stages, plural(stages), blocks, plural(blocks));
    else
        fputs("\nStructure  none used\n", out);
    fprintf(out, "Method     %s, %.3f s\n", proxilp_result_method(result), proxilp_result_seconds(result));
}

static int widen(int width, const char *name) {
    int length = (int)strnlen(name, WIDEST_NAME);
    return length > width ? length : width;
}

/* Lists `columns`, or with NULL all of them. A long list leaves out the zeros. */
static void print_values(FILE *out, const proxilp_model *model, const proxilp_result *result,
                         const char *title, const int *columns, int count) {
    const double *x = proxilp_result_x(result);
    char name[PROXILP_NAME_SIZE], text[TEXT_SIZE];
    int listed[LISTED], wanted = 0, width = 0;
    for (int k = 0; k < count; k++) {
        int j = columns ? columns[k] : k;
        if ((count > LISTED && x[j] == 0) || wanted++ >= LISTED)
            continue;
        listed[wanted - 1] = j;
        width = widen(width, proxilp_model_column_name(model, j, name));
    }
    fprintf(out, "\n%s%s\n", title, count > LISTED ? ", without its zeros" : "");
    for (int k = 0; k < wanted && k < LISTED; k++) {
        int64_t whole = 0;
        bool exact = proxilp_result_x_int64(result, listed[k], &whole);
        fprintf(out, "  %-*s  %s\n", width, proxilp_model_column_name(model, listed[k], name),
                spell(exact, whole, x[listed[k]], text));
    }
    if (wanted > LISTED)
        fprintf(out, "  and %d more; -o FILE writes them all\n", wanted - LISTED);
}

static void print_scenarios(FILE *out, const proxilp_model *model, const proxilp_result *result) {
    int count = proxilp_result_scenarios(result), width = (int)strlen("Scenario");
    char name[PROXILP_NAME_SIZE];
    for (int k = 0; k < count && k < LISTED; k++)
        width = widen(width, proxilp_model_scenario_name(model, k, name));
    fprintf(out, "\n%-*s  %-12s  %s\n", width + 2, "Scenario", "Probability", "Cost");
    for (int k = 0; k < count && k < LISTED; k++)
        fprintf(out, "  %-*s  %-12.6g  %.12g\n", width, proxilp_model_scenario_name(model, k, name),
                proxilp_result_scenario_probability(result, k), proxilp_result_scenario_cost(result, k));
    if (count > LISTED)
        fprintf(out, "  and %d more; --json prints them all\n", count - LISTED);
}

static void print_point(FILE *out, const proxilp_model *model, const proxilp_result *result) {
    const int *columns;
    int count = proxilp_result_first_stage(result, &columns);
    int *decisions = count > 0 ? malloc((size_t)count * sizeof *decisions) : NULL;
    int distinct = decisions ? proxilp_result_decisions(result, model, decisions) : count;
    if (distinct < count)
        print_values(out, model, result, "First stage, one copy of each decision", decisions, distinct);
    else if (count > 0)
        print_values(out, model, result, "First stage", columns, count);
    else if (proxilp_result_x(result) && proxilp_model_columns(model) > 0)
        print_values(out, model, result, "Solution", NULL, proxilp_model_columns(model));
    free(decisions);
}

void summary_print(FILE *out, const api_request *request, const proxilp_result *result) {
    const proxilp_model *model = request->model;
    char conflict[API_CONFLICT_SIZE];
    print_verdict(out, result, request->plan != NULL);
    if (api_describe_conflict(model, result, conflict))
        fprintf(out, "Conflict   %s\n", conflict);
    if (proxilp_result_conflict_miss(result) > 0)
        fprintf(out, "Miss       at least %.6g\n", proxilp_result_conflict_miss(result));
    if (proxilp_result_interval(result))
        interval_print(out, proxilp_result_interval(result));
    if (request->plan)
        fprintf(out, "Scenarios  %d, %.3f s\n", request->scenarios, proxilp_result_seconds(result));
    else
        print_shape(out, model, result);
    for (int k = 0; k < proxilp_result_warning_count(result); k++)
        fprintf(out, "Warning    %s\n", proxilp_result_warning(result, k));

    print_point(out, model, result);
    if (proxilp_result_scenarios(result) > 0)
        print_scenarios(out, model, result);
    /* Of a flat model, the report would only repeat its warning. */
    if (proxilp_result_report(result) && proxilp_model_plan_columns(model) >= 0)
        report_print(out, model, proxilp_result_report(result));
}
