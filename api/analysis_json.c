/* The analysis object. */
#include "api/output.h"
#include "api/writer.h"
#include "core/model/model.h"

proxilp_error *api_analyze(api_request *request, proxilp_analysis **analysis) {
    if (request->model->soft_row_count > 0) {
        proxilp_model *flat;
        proxilp_error *error = proxilp_model_equivalent(request->model, request->options, &flat);
        if (error)
            return error;
        proxilp_model_free(request->model);
        request->model = flat;
    }
    return proxilp_analyze(request->model, request->options, analysis);
}

static void put_count(writer *w, const char *before, int64_t count) {
    put_text(w, before);
    put_integer(w, count);
}

static void put_tree(writer *w, const proxilp_analysis *analysis) {
    put_text(w, ",\"tree\":[");
    int nodes, distinct, columns, rows;
    for (int k = 0; proxilp_analysis_stage(analysis, k, &nodes, &distinct, &columns, &rows); k++) {
        put_separator(w, k);
        put_count(w, "{\"nodes\":", nodes);
        put_count(w, ",\"distinct\":", distinct);
        put_count(w, ",\"columns\":", columns);
        put_count(w, ",\"rows\":", rows);
        put_text(w, "}");
    }
    put_text(w, "]");
}

static void put_picture(writer *w, const proxilp_analysis *analysis) {
    int row, column, rows, columns, stage, cells = 0;
    proxilp_analysis_picture_size(analysis, &rows, &columns);
    put_count(w, ",\"picture\":{\"rows\":", rows);
    put_count(w, ",\"columns\":", columns);
    put_text(w, ",\"cells\":[");
    for (row = 0; row < rows; row++)
        for (column = 0; column < columns; column++) {
            if ((stage = proxilp_analysis_picture_cell(analysis, row, column)) < 0)
                continue;
            put_separator(w, cells++);
            put_count(w, "[", row);
            put_count(w, ",", column);
            put_count(w, ",", stage);
            put_text(w, "]");
        }
    put_text(w, "],\"blocks\":[");
    for (int k = 0;
         (stage = proxilp_analysis_picture_block(analysis, k, &row, &column, &rows, &columns)) >= 0; k++) {
        put_separator(w, k);
        put_count(w, "{\"stage\":", stage);
        put_count(w, ",\"row\":", row);
        put_count(w, ",\"column\":", column);
        put_count(w, ",\"rows\":", rows);
        put_count(w, ",\"columns\":", columns);
        put_text(w, "}");
    }
    put_text(w, "]}");
}

static void put_crossing_rows(writer *w, const proxilp_model *model, const proxilp_analysis *analysis) {
    const int *rows;
    char name[PROXILP_NAME_SIZE];
    put_text(w, ",\"crossing_rows\":[");
    for (int k = 0, count = proxilp_analysis_crossing_rows(analysis, &rows); k < count; k++) {
        put_text(w, k > 0 ? "," : "");
        put_string(w, proxilp_model_row_name(model, rows[k], name));
    }
    put_text(w, "]");
}

bool api_write_analysis(FILE *out, const proxilp_model *model, const proxilp_analysis *analysis) {
    writer w;
    writer_begin(&w, out);
    put_count(&w, "{\"rows\":", proxilp_model_rows(model));
    put_count(&w, ",\"columns\":", proxilp_model_columns(model));
    put_count(&w, ",\"nonzeros\":", proxilp_model_nonzeros(model));
    put_text(&w, ",\"max_coefficient\":");
    put_number(&w, proxilp_analysis_max_coefficient(analysis));
    put_count(&w, ",\"stages\":", proxilp_analysis_stages(analysis));
    put_count(&w, ",\"r\":", proxilp_analysis_r(analysis));
    put_count(&w, ",\"s\":", proxilp_analysis_s(analysis));
    put_count(&w, ",\"blocks\":", proxilp_analysis_blocks(analysis));
    put_count(&w, ",\"distinct_blocks\":", proxilp_analysis_distinct_blocks(analysis));
    put_count(&w, ",\"depth\":", proxilp_analysis_depth(analysis));
    put_text(&w, ",\"depth_is_exact\":");
    put_text(&w, proxilp_analysis_depth_is_exact(analysis) ? "true" : "false");
    put_text(&w, ",\"proximity_radius\":");
    put_number(&w, proxilp_analysis_radius(analysis));
    put_text(&w, ",\"proximity_radius_log2\":");
    put_number(&w, proxilp_analysis_radius_log2(analysis));
    put_text(&w, ",\"method\":");
    put_string(&w, proxilp_analysis_method(analysis));
    put_text(&w, ",\"reason\":");
    put_string(&w, proxilp_analysis_reason(analysis));
    put_crossing_rows(&w, model, analysis);
    put_tree(&w, analysis);
    put_picture(&w, analysis);
    put_text(&w, "}");
    return writer_end(&w);
}
