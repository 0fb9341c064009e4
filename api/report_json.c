#include "api/report_json.h"

#include <math.h>

static void put_member(writer *writer, const char *opening, double value) {
    put_text(writer, opening);
    put_number(writer, value);
}

static void put_figure(writer *writer, const char *opening, const proxilp_plan *plan, proxilp_figure figure) {
    put_member(writer, opening, plan ? proxilp_plan_figure(plan, figure) : NAN);
}

static void put_array(writer *writer, const char *opening, const double *values, int count) {
    put_text(writer, opening);
    put_text(writer, values ? "[" : "null");
    for (int k = 0; values && k < count; k++) {
        put_separator(writer, k);
        put_number(writer, values[k]);
    }
    put_text(writer, values ? "]" : "");
}

static void put_values(writer *writer, const proxilp_model *model, const proxilp_plan *plan) {
    const double *values;
    char name[PROXILP_NAME_SIZE];
    put_text(writer, "\"first_stage\":{");
    for (int j = 0, count = proxilp_plan_values(plan, &values); j < count; j++) {
        put_separator(writer, j);
        put_string(writer, proxilp_model_column_name(model, j, name));
        put_member(writer, ":", values[j]);
    }
    put_text(writer, "}");
}

void put_plan_values(writer *writer, const proxilp_model *model, const proxilp_plan *plan) {
    put_text(writer, ",");
    put_values(writer, model, plan);
}

static void put_cost(writer *writer, const proxilp_plan *plan) {
    if (!plan || !proxilp_plan_histogram(plan)) {
        put_text(writer, "\"cost\":null");
        return;
    }
    put_figure(writer, "\"cost\":{\"mean\":", plan, PROXILP_FIGURE_MEAN);
    put_figure(writer, ",\"deviation\":", plan, PROXILP_FIGURE_DEVIATION);
    put_figure(writer, ",\"min\":", plan, PROXILP_FIGURE_MIN);
    put_figure(writer, ",\"max\":", plan, PROXILP_FIGURE_MAX);
    put_text(writer, ",\"quantiles\":{");
    double level, cost;
    for (int k = 0; proxilp_plan_quantile(plan, k, &level, &cost); k++) {
        put_separator(writer, k);
        put_member(writer, "\"", level);
        put_member(writer, "\":", cost);
    }
    put_figure(writer, "},\"cvar\":", plan, PROXILP_FIGURE_CVAR);
    put_figure(writer, ",\"cvar_level\":", plan, PROXILP_FIGURE_CVAR_LEVEL);
    put_figure(writer, ",\"var\":", plan, PROXILP_FIGURE_VAR);
    put_text(writer, "}");
}

/* What both plans have. */
static void put_performance(writer *writer, const proxilp_plan *plan) {
    put_cost(writer, plan);
    put_figure(writer, ",\"failing\":", plan, PROXILP_FIGURE_FAILING);
    put_figure(writer, ",\"failing_count\":", plan, PROXILP_FIGURE_FAILURES);
    put_text(writer, ",\"failing_scenarios\":[");
    for (int k = 0; plan && proxilp_plan_failure(plan, k); k++) {
        put_separator(writer, k);
        put_string(writer, proxilp_plan_failure(plan, k));
    }
    put_text(writer, "]");
}

static void put_mean_plan(writer *writer, const proxilp_model *model, const proxilp_plan *plan) {
    put_text(writer, plan ? ",\"mean_plan\":{" : ",\"mean_plan\":null");
    if (!plan)
        return;
    put_values(writer, model, plan);
    put_figure(writer, ",\"objective\":", plan, PROXILP_FIGURE_OBJECTIVE);
    put_text(writer, ",");
    put_performance(writer, plan);
    put_text(writer, "}");
}

static void put_histogram(writer *writer, const proxilp_report *report) {
    const proxilp_plan *plan = proxilp_report_plan(report), *mean_plan = proxilp_report_mean_plan(report);
    const double *edges;
    int bins = proxilp_report_bins(report, &edges);
    if (bins == 0) {
        put_text(writer, ",\"histogram\":null");
        return;
    }
    put_array(writer, ",\"histogram\":{\"edges\":", edges, bins + 1);
    put_array(writer, ",\"plan\":", proxilp_plan_histogram(plan), bins);
    put_array(writer, ",\"mean_plan\":", mean_plan ? proxilp_plan_histogram(mean_plan) : NULL, bins);
    put_text(writer, "}");
}

void put_report(writer *writer, const proxilp_model *model, const proxilp_report *report) {
    const proxilp_plan *plan = proxilp_report_plan(report);
    put_figure(writer, ",\"report\":{\"scenario_count\":", plan, PROXILP_FIGURE_SCENARIOS);
    put_text(writer, proxilp_report_maximises(report) ? ",\"sense\":\"max\"," : ",\"sense\":\"min\",");
    put_performance(writer, plan);
    if (!proxilp_report_is_evaluation(report)) {
        put_mean_plan(writer, model, proxilp_report_mean_plan(report));
        put_member(writer, ",\"vss\":", proxilp_report_vss(report));
        put_member(writer, ",\"evpi\":", proxilp_report_evpi(report));
    }
    put_histogram(writer, report);
    put_text(writer, ",\"notes\":[");
    for (int k = 0; proxilp_report_note(report, k); k++) {
        put_separator(writer, k);
        put_string(writer, proxilp_report_note(report, k));
    }
    put_text(writer, "]}");
}

void put_evaluated_scenarios(writer *writer, const proxilp_report *report) {
    static const char *const openings[] = {"\"scenarios\":{\"name\":[", "],\"probability\":[",
                                           "],\"cost\":["};
    enum { NAME, PROBABILITY, COST, ARRAYS };
    double numbers[ARRAYS];
    for (int array = NAME; array < ARRAYS; array++) {
        put_text(writer, openings[array]);
        const char *name;
        for (int k = 0; (name = proxilp_report_scenario(report, k, &numbers[PROBABILITY], &numbers[COST]));
             k++) {
            put_separator(writer, k);
            if (array == NAME)
                put_string(writer, name);
            else
                put_number(writer, numbers[array]);
        }
    }
    put_text(writer, "]}");
}

void put_sample(writer *writer, const proxilp_interval *interval) {
    static const char *const openings[] = {[PROXILP_INTERVAL_SIZE] = ",\"sample\":{\"size\":",
                                           [PROXILP_INTERVAL_SEED] = ",\"seed\":",
                                           [PROXILP_INTERVAL_LOWER] = ",\"lower\":",
                                           [PROXILP_INTERVAL_UPPER] = ",\"upper\":",
                                           [PROXILP_INTERVAL_BOUND] = ",\"mean_bound\":",
                                           [PROXILP_INTERVAL_REPLICATIONS] = ",\"replications\":",
                                           [PROXILP_INTERVAL_ESTIMATE] = ",\"estimate\":",
                                           [PROXILP_INTERVAL_BATCHES] = ",\"batches\":",
                                           [PROXILP_INTERVAL_FAILING] = ",\"failing\":"};
    for (int part = 0; part <= PROXILP_INTERVAL_FAILING; part++)
        put_member(writer, openings[part], proxilp_interval_get(interval, part));
    put_text(writer, ",\"notes\":[");
    for (int k = 0; proxilp_interval_note(interval, k); k++) {
        put_separator(writer, k);
        put_string(writer, proxilp_interval_note(interval, k));
    }
    put_text(writer, "]}");
}
