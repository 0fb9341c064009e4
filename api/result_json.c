/* The result object. */
#include <math.h>
#include <stdlib.h>

#include "api/output.h"
#include "api/report_json.h"

static void put_standing(writer *writer, const proxilp_result *result) {
    int64_t bound;
    put_text(writer, "\"objective\":");
    put_objective(writer, result);
    put_text(writer, ",\"bound\":");
    if (proxilp_result_bound_int64(result, &bound))
        put_integer(writer, bound);
    else
        put_number(writer, proxilp_result_bound(result));
    put_text(writer, ",\"gap\":");
    put_number(writer, proxilp_result_gap(result));
}

static void put_seconds(writer *writer, const proxilp_result *result) {
    put_text(writer, ",\"seconds\":");
    put_number(writer, ceil(proxilp_result_seconds(result) * 1e6) / 1e6);
}

static void put_point(writer *writer, const proxilp_model *model, const proxilp_result *result) {
    int columns = proxilp_model_columns(model);
    put_text(writer, "\"x\":[");
    for (int j = 0; j < columns; j++) {
        put_separator(writer, j);
        put_value(writer, result, j);
    }
    put_text(writer, "]");
    if (proxilp_model_has_column_names(model)) {
        put_text(writer, ",\"names\":");
        put_names(writer, model, proxilp_model_column_name, NULL, columns);
    }
}

static void put_columns(writer *writer, const proxilp_model *model, const proxilp_result *result,
                        const int *columns, int count) {
    char name[PROXILP_NAME_SIZE];
    put_text(writer, "{");
    for (int k = 0; k < count; k++) {
        put_separator(writer, k);
        put_string(writer, proxilp_model_column_name(model, columns[k], name));
        put_text(writer, ":");
        put_value(writer, result, columns[k]);
    }
    put_text(writer, "}");
}

static void put_first_stage(writer *writer, const proxilp_model *model, const proxilp_result *result) {
    const proxilp_report *report = proxilp_result_report(result);
    if (report && proxilp_report_is_evaluation(report)) {
        put_plan_values(writer, model, proxilp_report_plan(report));
        return;
    }
    const int *columns;
    int count = proxilp_result_first_stage(result, &columns);
    put_text(writer, ",\"first_stage\":");
    put_columns(writer, model, result, columns, count);

    int *decisions = count > 0 ? malloc((size_t)count * sizeof *decisions) : NULL;
    int distinct = decisions ? proxilp_result_decisions(result, model, decisions) : count;
    if (distinct < count) {
        put_text(writer, ",\"decisions\":");
        put_columns(writer, model, result, decisions, distinct);
    }
    free(decisions);
}

static void put_scenario_numbers(writer *writer, const proxilp_result *result,
                                 double (*number)(const proxilp_result *, int)) {
    for (int k = 0; k < proxilp_result_scenarios(result); k++) {
        put_separator(writer, k);
        put_number(writer, number(result, k));
    }
}

static void put_scenarios(writer *writer, const proxilp_model *model, const proxilp_result *result) {
    put_text(writer, ",\"scenarios\":{\"name\":");
    put_names(writer, model, proxilp_model_scenario_name, NULL, proxilp_result_scenarios(result));
    put_text(writer, ",\"probability\":[");
    put_scenario_numbers(writer, result, proxilp_result_scenario_probability);
    put_text(writer, "],\"cost\":[");
    put_scenario_numbers(writer, result, proxilp_result_scenario_cost);
    put_text(writer, "]}");
}

static const struct {
    const char *key, *noun;
    name_source *name;
} conflict_parts[] = {
    [PROXILP_CONFLICT_ROWS] = {",\"rows\":", "row", proxilp_model_row_name},
    [PROXILP_CONFLICT_COLUMNS] = {",\"columns\":", "column", proxilp_model_column_name},
    [PROXILP_CONFLICT_SCENARIOS] = {",\"scenarios\":", "scenario", proxilp_model_scenario_name},
};

static const char *conflict_verdict(proxilp_conflict part, int count) {
    if (part == PROXILP_CONFLICT_COLUMNS)
        return "can take no value within its bounds";
    return count == 1 ? "cannot be met" : "cannot be met together";
}

bool api_describe_conflict(const proxilp_model *model, const proxilp_result *result,
                           char text[API_CONFLICT_SIZE]) {
    enum { SHOWN = 8, SHOWN_BYTES = 100 };
    char name[PROXILP_NAME_SIZE];
    char *end = text, *limit = text + API_CONFLICT_SIZE;
    *text = '\0';
    for (int part = PROXILP_CONFLICT_SCENARIOS; part >= 0; part--) {
        const int *members;
        int count = proxilp_result_conflict(result, part, &members);
        if (count == 0)
            continue;
        end += snprintf(end, (size_t)(limit - end), "%s%s%s", end > text ? "; " : "",
                        conflict_parts[part].noun, count > 1 ? "s" : "");
        for (int k = 0; k < count && k < SHOWN; k++) {
            const char *member = conflict_parts[part].name(model, members[k], name);
            int length = 0; /* a long name is cut between characters */
            while (member[length] && (length < SHOWN_BYTES || (member[length] & 0xc0) == 0x80))
                length++;
            end += snprintf(end, (size_t)(limit - end), "%s%.*s",
                            k == 0           ? " "
                            : k == count - 1 ? " and "
                                             : ", ",
                            length, member);
        }
        if (count > SHOWN)
            end += snprintf(end, (size_t)(limit - end), " and %d more", count - SHOWN);
        end += snprintf(end, (size_t)(limit - end), " %s", conflict_verdict(part, count));
    }
    if (end == text && !isnan(proxilp_result_conflict_miss(result)))
        end += snprintf(end, (size_t)(limit - end), "the rows cannot be met together");

    return end > text;
}

static void put_conflict(writer *writer, const proxilp_model *model, const proxilp_result *result) {
    char message[API_CONFLICT_SIZE];
    if (!api_describe_conflict(model, result, message))
        return;
    put_text(writer, ",\"conflict\":{\"message\":");
    put_string(writer, message);
    for (int part = 0; part <= PROXILP_CONFLICT_SCENARIOS; part++) {
        const int *members;
        int count = proxilp_result_conflict(result, part, &members);
        put_text(writer, conflict_parts[part].key);
        put_names(writer, model, conflict_parts[part].name, members, count);
    }
    put_text(writer, ",\"miss\":");
    put_number(writer, proxilp_result_conflict_miss(result));
    put_text(writer, "}");
}

static void put_warnings(writer *writer, const proxilp_result *result) {
    put_text(writer, ",\"warnings\":[");
    for (int k = 0; k < proxilp_result_warning_count(result); k++) {
        put_separator(writer, k);
        put_string(writer, proxilp_result_warning(result, k));
    }
    put_text(writer, "]");
}

static void put_counters(writer *writer, const proxilp_result *result) {
    const char *name;
    put_text(writer, ",\"counters\":{");
    for (int k = 0; (name = proxilp_counter_name(k)); k++) {
        put_string(writer, name);
        put_text(writer, ":");
        put_integer(writer, proxilp_result_counter(result, name));
        put_text(writer, ",");
    }
    put_text(writer, "\"seconds\":{");
    for (int k = 0; (name = proxilp_phase_name(k)); k++) {
        put_separator(writer, k);
        put_string(writer, name);
        put_text(writer, ":");
        put_number(writer, round(proxilp_result_phase_seconds(result, name) * 1e6) / 1e6);
    }
    put_text(writer, "}}");
}

static void put_statistics(writer *writer, const proxilp_result *result) {
    put_text(writer, ",\"stats\":{\"method\":");
    put_string(writer, proxilp_result_method(result));
    put_seconds(writer, result);
    put_text(writer, ",\"relaxation\":");
    put_number(writer, proxilp_result_relaxation(result));
    put_text(writer, ",\"distance\":");
    put_number(writer, proxilp_result_distance(result));
    put_text(writer, ",\"stages\":");
    put_integer(writer, proxilp_result_stages(result));
    put_text(writer, ",\"blocks\":");
    put_integer(writer, proxilp_result_blocks(result));
    put_counters(writer, result);
    put_text(writer, "}");
}

static bool lists_evaluated_scenarios(const proxilp_result *result) {
    const proxilp_report *report = proxilp_result_report(result);
    double probability, cost;
    return report && proxilp_report_scenario(report, 0, &probability, &cost);
}

static void put_values_alone(writer *writer, const proxilp_model *model, const proxilp_result *result) {
    if (proxilp_result_x(result)) {
        put_point(writer, model, result);
        if (proxilp_result_scenarios(result) > 0)
            put_scenarios(writer, model, result);
    } else {
        put_evaluated_scenarios(writer, proxilp_result_report(result));
    }
}

static void put_members(writer *writer, const proxilp_model *model, const proxilp_result *result,
                        bool values) {
    put_text(writer, "\"status\":");
    put_string(writer, proxilp_status_name(proxilp_result_status(result)));
    put_text(writer, ",\"stopped_by\":");
    put_string(writer, proxilp_stop_name(proxilp_result_stopped_by(result)));
    put_text(writer, ",");
    put_standing(writer, result);
    if (values && proxilp_result_x(result)) {
        put_text(writer, ",");
        put_point(writer, model, result);
    }
    put_first_stage(writer, model, result);
    if (values && proxilp_result_scenarios(result) > 0)
        put_scenarios(writer, model, result);
    const proxilp_report *report = proxilp_result_report(result);
    if (values && lists_evaluated_scenarios(result)) {
        put_text(writer, ",");
        put_evaluated_scenarios(writer, report);
    }
    if (report)
        put_report(writer, model, report);
    if (proxilp_result_interval(result))
        put_sample(writer, proxilp_result_interval(result));
    put_conflict(writer, model, result);
    put_warnings(writer, result);
    put_statistics(writer, result);
}

bool api_write_result(FILE *out, const proxilp_model *model, const proxilp_result *result,
                      api_detail detail) {
    if (detail == API_POINT && !proxilp_result_x(result) && !lists_evaluated_scenarios(result))
        return true;
    writer writer;
    writer_begin(&writer, out);
    put_text(&writer, "{");
    if (detail == API_PROGRESS) {
        put_standing(&writer, result);
        put_seconds(&writer, result);
    } else if (detail == API_POINT) {
        put_values_alone(&writer, model, result);
    } else {
        put_members(&writer, model, result, detail == API_VALUES);
    }
    put_text(&writer, "}");
    return writer_end(&writer);
}
