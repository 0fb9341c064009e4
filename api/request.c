#include "api/request.h"

#include <stdlib.h>
#include <string.h>

#include "api/table.h"
#include "core/formats/sides.h"

enum { MOST_FILES = 3 };

static proxilp_error *read_start_list(proxilp_model *model, doc_value list) {
    int count = proxilp_model_columns(model);
    proxilp_error *error = field_require_length(list, count, "column");
    if (error)
        return error;
    double *x = malloc(((size_t)count + 1) * sizeof *x);
    int64_t *whole = malloc(((size_t)count + 1) * sizeof *whole);
    error = x && whole ? NULL : proxilp_error_no_memory();
    doc_value element = doc_first(list);
    for (int j = 0; j < count && !error; j++, element = doc_next(element))
        error = field_wide_number(element, &x[j], &whole[j]);
    if (!error)
        error = proxilp_model_set_start(model, count, x, whole);
    free(x);
    free(whole);
    return error;
}

static proxilp_error *read_pair(doc_value key, char name[PROXILP_NAME_SIZE], double *value) {
    proxilp_error *error = field_string(key, name);
    return error ? error : field_number(doc_next(key), FIELD_FINITE, value);
}

static proxilp_error *read_start_by_name(proxilp_model *model, doc_value object) {
    int count = doc_count(object);
    char **names = calloc((size_t)count + 1, sizeof *names);
    double *values = calloc((size_t)count + 1, sizeof *values);
    proxilp_error *error = names && values ? NULL : proxilp_error_no_memory();
    doc_value key = doc_first(object);
    for (int k = 0; k < count && !error; k++, key = doc_next_key(key)) {
        char name[PROXILP_NAME_SIZE];
        error = read_pair(key, name, &values[k]);
        if (!error && !(names[k] = strdup(name)))
            error = proxilp_error_no_memory();
    }
    if (!error)
        error = doc_locate(object,
                           proxilp_model_set_start_by_name(model, count, (const char *const *)names, values));
    for (int k = 0; names && k < count; k++)
        free(names[k]);
    free(names);
    free(values);
    return error;
}

static proxilp_error *read_start(proxilp_model *model, doc_value start) {
    if (!doc_is_given(start))
        return NULL;
    return doc_type_of(start) == DOC_OBJECT ? read_start_by_name(model, start)
                                            : read_start_list(model, start);
}

static proxilp_error *read_fixed(proxilp_options *options, doc_value object) {
    proxilp_error *error = NULL;
    for (doc_value key = doc_first(object); key.at && !error; key = doc_next_key(key)) {
        char name[PROXILP_NAME_SIZE];
        double value = 0;
        error = read_pair(key, name, &value);
        if (!error)
            error = doc_locate(key, proxilp_options_fix(options, name, value));
    }
    return error;
}

static bool is_switch(const char *name) {
    for (int k = 0; proxilp_option_name(k); k++)
        if (strcmp(name, proxilp_option_name(k)) == 0)
            return !proxilp_option_argument(k);
    return false;
}

/* Each value is read as the flag with the same text would be. */
static proxilp_error *read_option(proxilp_options *options, const char *name, doc_value value) {
    char text[PROXILP_NAME_SIZE];
    doc_type type = doc_type_of(value);
    if (type == DOC_OBJECT && strcmp(name, "fix") == 0)
        return read_fixed(options, value);
    proxilp_error *error = type == DOC_STRING ? field_string(value, text) : NULL;
    if (type != DOC_STRING) {
        ptrdiff_t length = doc_end(value) - value.at;
        snprintf(text, sizeof text, "%.*s", length < 100 ? (int)length : 100, value.at);
    }
    if (!error && type == DOC_STRING && !*text && is_switch(name))
        error = field_expected(value, "true or false");
    if (error)
        return error;
    error = proxilp_options_set(options, name, text);
    if (type != DOC_NULL || proxilp_error_code(error) != PROXILP_ERROR_INVALID_OPTION)
        return doc_locate(value, error);
    proxilp_error_free(error); /* null leaves a known option at its default */
    return NULL;
}

static proxilp_error *read_options(proxilp_options *options, doc_value object) {
    proxilp_error *error = doc_is_given(object) ? field_require_type(object, DOC_OBJECT) : NULL;
    for (doc_value key = doc_first(object); key.at && !error; key = doc_next_key(key)) {
        char name[PROXILP_NAME_SIZE];
        error = field_string(key, name);
        if (!error)
            error = read_option(options, name, doc_next(key));
    }
    return error;
}

static proxilp_error *read_form(doc_value root, const proxilp_text *csv, const proxilp_limits *limits,
                                proxilp_model *model, doc_value common[FORM_COMMON_COUNT]) {
    if (!csv)
        return (form_has_stages(root) ? scenario_form_read : flat_form_read)(root, limits, model, common);
    table *table;
    proxilp_error *error = table_open(root, csv, &table);
    if (!error)
        error = table_form_read(table, limits, model, common);
    table_close(table);
    return error;
}

static proxilp_error *read_model(doc_value root, const proxilp_text *csv, const proxilp_limits *limits,
                                 api_request *request) {
    proxilp_model *model = request->model = proxilp_model_new(limits);
    if (!model)
        return proxilp_error_no_memory();
    doc_value common[FORM_COMMON_COUNT] = {0};
    proxilp_error *error = read_form(root, csv, limits, model, common);
    if (!error)
        error = form_read_heading(model, common);
    if (!error)
        error = read_options(request->options, common[FORM_OPTIONS]);
    if (!error)
        error = proxilp_error_at(proxilp_model_finish(model), "%s", root.document->name);
    return error ? error : read_start(model, common[FORM_START]);
}

/* `csv` may be NULL. */
static proxilp_error *read_json(const proxilp_text *text, const proxilp_text *csv,
                                const proxilp_limits *limits, api_request *request) {
    document document;
    doc_value root;
    proxilp_error *error = doc_open(&document, proxilp_text_name(text), proxilp_text_data(text),
                                    proxilp_text_size(text), limits, &root);
    proxilp_error *rounded = NULL;
    document.rounded = &rounded;
    if (!error)
        error = read_model(root, csv, limits, request);
    if (!error)
        error = sides_check_rounding(request->model, &rounded);
    proxilp_error_free(rounded);
    if (!error && proxilp_text_warning(text))
        error = proxilp_model_add_warning(request->model, "%s", proxilp_text_warning(text));
    doc_close(&document);
    return error;
}

static bool is_json(const proxilp_text *text) {
    return proxilp_text_format(text) == PROXILP_FORMAT_JSON;
}

static proxilp_error *read_files(const api_file *files, int count, const proxilp_limits *limits,
                                 api_request *request) {
    if (count < 1 || count > MOST_FILES)
        return proxilp_error_new(
            PROXILP_ERROR_UNKNOWN_FORMAT,
            "a model is one JSON, MPS or LP file, JSON with a CSV file, or the three of SMPS, not %d files",
            count);
    proxilp_text *texts[MOST_FILES] = {NULL};
    proxilp_error *error = NULL;
    for (int k = 0; k < count && !error; k++)
        error = proxilp_text_decode(files[k].name, files[k].data, files[k].size, limits, &texts[k]);
    if (!error && count == 1 && is_json(texts[0]))
        error = read_json(texts[0], NULL, limits, request);
    else if (!error && count == 2 && is_json(texts[0]) != is_json(texts[1]))
        error = read_json(texts[is_json(texts[1])], texts[is_json(texts[0])], limits, request);
    else if (!error)
        error = proxilp_read(count, texts, limits, &request->model);
    for (int k = 0; k < count; k++)
        proxilp_text_free(texts[k]);
    return error;
}

static proxilp_error *apply_settings(const api_setting *settings, int count, proxilp_options *options) {
    proxilp_error *error = NULL;
    for (int k = 0; k < count && !error; k++)
        error = proxilp_options_set(options, settings[k].name, settings[k].value);
    return error;
}

proxilp_error *api_request_load(const api_file *files, int file_count, const api_setting *settings,
                                int setting_count, const proxilp_limits *limits, api_request *request) {
    *request = (api_request){.options = proxilp_options_new()};
    if (!request->options)
        return proxilp_error_no_memory();
    /* Once before the files, so that a bad setting does not wait for a large model, and once to override. */
    proxilp_error *error = apply_settings(settings, setting_count, request->options);
    if (!error)
        error = read_files(files, file_count, limits, request);
    if (!error)
        error = apply_settings(settings, setting_count, request->options);
    if (!error)
        error = proxilp_options_check(request->options, request->model);
    if (error)
        api_request_release(request);
    return error;
}

void api_request_release(api_request *request) {
    proxilp_model_free(request->model);
    proxilp_options_free(request->options);
    *request = (api_request){0};
}

proxilp_error *api_request_resume(api_request *request, const char *json, size_t size) {
    document document;
    doc_value root;
    proxilp_error *error = doc_open(&document, "result", json, size, NULL, &root);
    if (!error)
        error = read_start(request->model, field_member(root, "x"));
    doc_close(&document);
    return error;
}
