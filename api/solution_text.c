/* A point as lines of a name and a value: CSV, or MIPLIB's .sol. */
#include <math.h>
#include <string.h>

#include "api/fields.h"
#include "api/output.h"
#include "api/writer.h"

/* A spreadsheet would run a cell that starts like a formula; an apostrophe keeps it text. */
static void put_csv_name(writer *writer, const char *name) {
    char first = name[strspn(name, " ")];
    bool like_formula = first && strchr("=+-@\t\r", first);
    if (!like_formula && !strpbrk(name, ",;\"\n\r")) {
        put_text(writer, name);
        return;
    }
    put_text(writer, like_formula ? "\"'" : "\"");
    for (; *name; name++)
        put_bytes(writer, *name == '"' ? "\"\"" : name, *name == '"' ? 2 : 1);
    put_text(writer, "\"");
}

/* The format has no quoting, so a space becomes an underscore. */
static void put_sol_name(writer *writer, const char *name) {
    for (size_t length; name[length = strcspn(name, " \t\n\r")]; name += length + 1) {
        put_bytes(writer, name, length);
        put_text(writer, "_");
    }
    put_text(writer, name);
}

static void put_label(writer *writer, const char *name, api_solution_format format) {
    (format == API_CSV ? put_csv_name : put_sol_name)(writer, name);
    put_text(writer, format == API_CSV ? "," : " ");
}

static const char *heading(api_solution_format format) {
    return format == API_CSV ? "name,value" : "=obj= ";
}

static bool write_point(FILE *out, const proxilp_model *model, const proxilp_result *result,
                        api_solution_format format) {
    writer writer;
    char name[PROXILP_NAME_SIZE];
    if (format == API_SOL && !proxilp_result_x(result))
        return proxilp_result_status(result) != PROXILP_INFEASIBLE || fputs("=infeas=\n", out) != EOF;
    writer_begin(&writer, out);
    put_text(&writer, heading(format));
    if (format == API_SOL)
        put_objective(&writer, result);
    put_text(&writer, "\n");
    for (int j = 0; proxilp_result_x(result) && j < proxilp_model_columns(model); j++) {
        put_label(&writer, proxilp_model_column_name(model, j, name), format);
        put_value(&writer, result, j);
        put_text(&writer, "\n");
    }
    return writer_end(&writer);
}

bool api_write_csv(FILE *out, const proxilp_model *model, const proxilp_result *result) {
    return write_point(out, model, result, API_CSV);
}

bool api_write_sol(FILE *out, const proxilp_model *model, const proxilp_result *result) {
    return write_point(out, model, result, API_SOL);
}

bool api_write_scenario_costs(FILE *out, const proxilp_report *report) {
    writer writer;
    writer_begin(&writer, out);
    put_text(&writer, "name,probability,cost\n");
    const char *name;
    double probability, cost;
    for (int k = 0; report && (name = proxilp_report_scenario(report, k, &probability, &cost)); k++) {
        put_label(&writer, name, API_CSV);
        put_number(&writer, probability);
        put_text(&writer, ",");
        if (!isnan(cost))
            put_number(&writer, cost);
        put_text(&writer, "\n");
    }
    return writer_end(&writer);
}

static void put_verbatim(writer *writer, doc_value value) {
    put_bytes(writer, value.at, (size_t)(doc_end(value) - value.at));
}

static proxilp_error *convert(writer *writer, doc_value result, api_solution_format format) {
    doc_value x = field_member(result, "x"), names = field_member(result, "names");
    doc_value objective = field_member(result, "objective");
    if (doc_type_of(x) != DOC_ARRAY || !objective.at)
        return proxilp_error_new(PROXILP_ERROR_MISUSE, "the result has no point");
    proxilp_error *error =
        doc_is_given(names) ? field_require_length(names, doc_count(x), "value of x") : NULL;
    put_text(writer, heading(format));
    if (format == API_SOL)
        put_verbatim(writer, objective);
    put_text(writer, "\n");
    doc_value name = doc_first(names), value = doc_first(x);
    for (int j = 0; value.at && !error; j++, value = doc_next(value)) {
        char text[PROXILP_NAME_SIZE];
        if (name.at) {
            if ((error = field_string(name, text)))
                break;
            name = doc_next(name);
        } else {
            text[0] = 'x';
            proxilp_format_number(j, text + 1);
        }
        put_label(writer, text, format);
        put_verbatim(writer, value);
        put_text(writer, "\n");
    }
    return error;
}

proxilp_error *api_convert_result(FILE *out, const char *json, size_t size, api_solution_format format) {
    document document;
    doc_value root;
    writer writer;
    writer_begin(&writer, out);
    proxilp_error *error = doc_open(&document, "result", json, size, NULL, &root);
    if (!error)
        error = convert(&writer, root, format);
    if (!error && !writer_end(&writer))
        error = proxilp_error_new(PROXILP_ERROR_IO, "the solution could not be written");
    doc_close(&document);
    return error;
}
