#include "api/request.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api/plan.h"
#include "api/source.h"
#include "core/decision/strata.h"
#include "core/model/model.h"

/* A part of a streamed table is small, yet keeps many threads busy. */
enum { PART_NONZEROS = 1000000, FEWEST_LINES = 256, MOST_LINES = 4096 };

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

static proxilp_error *apply_settings(const api_submission *submission, proxilp_options *options) {
    proxilp_error *error = NULL;
    for (int k = 0; k < submission->setting_count && !error; k++)
        error = proxilp_options_set(options, submission->settings[k].name, submission->settings[k].value);
    return error;
}

static int sample_size(const api_request *request) {
    return (int)proxilp_options_get(request->options, "sample");
}

/* The options come first, since they decide whether the files are needed beyond the first model. */
static proxilp_error *open_source(const api_submission *s, api_request *request) {
    proxilp_error *error = source_open(s->files, s->file_count, s->limits, false, &request->source);
    if (!error)
        error = read_options(request->options, source_member(request->source, "options"));
    if (!error)
        error = apply_settings(s, request->options);
    if (error || s->files_outlast_request)
        return error;
    bool is_read_again = s->plan ? source_has_table(request->source) : sample_size(request) > 0;
    if (!is_read_again)
        return NULL;
    source_close(request->source);
    return source_open(s->files, s->file_count, s->limits, true, &request->source);
}

static void close_source(api_request *request) {
    source_close(request->source);
    request->source = NULL;
}

static proxilp_error *read_whole(api_request *request) {
    proxilp_error *error = source_read(request->source, &request->model);
    if (!error)
        error = read_start(request->model, source_member(request->source, "start"));
    close_source(request);
    return error;
}

/* A start that was made for the whole model need not fit its sample. */
static proxilp_error *try_start(proxilp_model *sample, doc_value start) {
    proxilp_error *misfit = read_start(sample, start);
    proxilp_error *error = misfit ? proxilp_model_add_warning(sample, "the start was not used: %s",
                                                              proxilp_error_message(misfit))
                                  : NULL;
    proxilp_error_free(misfit);
    return error;
}

/* An evaluation draws from another stream, so that its scenarios are fresh to a plan from the same seed. */
static proxilp_error *read_sample(api_request *request, bool evaluates) {
    enum { EVALUATION_DRAW = 1 << 20 };
    uint64_t seed = (uint64_t)proxilp_options_get(request->options, "seed");
    int size = sample_size(request);
    proxilp_error *error = source_sample(
        request->source, size, evaluates ? seed_of_draw(seed, EVALUATION_DRAW) : seed, &request->model);
    if (!error)
        error = proxilp_model_add_warning(
            request->model,
            "the status, objective and bound speak of a sample of %d scenario%s, not of the whole model",
            size, size == 1 ? "" : "s");
    if (!error && evaluates)
        close_source(request);
    else if (!error)
        error = try_start(request->model, source_member(request->source, "start"));
    return error;
}

static int lines_in_part(const proxilp_model *head) {
    double size = (double)proxilp_model_nonzeros(head) + proxilp_model_columns(head) + 1;
    return (int)fmax(FEWEST_LINES, fmin(PART_NONZEROS / size, MOST_LINES));
}

/* A table is streamed unless it is short, or its scenarios have to be solved together. */
static proxilp_error *read_for_streaming(api_request *request) {
    proxilp_error *error = source_read_head(request->source, &request->model, &request->scenarios);
    if (error || (request->scenarios > lines_in_part(request->model) && request->model->soft_row_count == 0))
        return error;
    proxilp_model_free(request->model);
    request->model = NULL;
    return read_whole(request);
}

static proxilp_error *read_model(const api_submission *submission, api_request *request) {
    if (sample_size(request) > 0)
        return read_sample(request, submission->plan != NULL);
    return submission->plan && source_has_table(request->source) ? read_for_streaming(request)
                                                                 : read_whole(request);
}

proxilp_error *api_request_open(const api_submission *submission, api_request *request) {
    *request = (api_request){.options = proxilp_options_new()};
    if (!request->options)
        return proxilp_error_no_memory();
    /* Once before the files, so that a bad setting does not wait for a large model, and later to override. */
    proxilp_error *error = apply_settings(submission, request->options);
    if (!error)
        error = open_source(submission, request);
    if (!error)
        error = read_model(submission, request);
    if (!error)
        error = proxilp_options_check(request->options, request->model);
    if (!error && submission->plan)
        error = plan_read(submission->plan, submission->limits, request->model, &request->plan);
    if (!error && submission->start)
        error = plan_read_as_start(submission->start, submission->limits, request->model);
    if (error)
        api_request_release(request);
    else if (request->scenarios == 0)
        request->scenarios = proxilp_model_scenarios(request->model);
    return error;
}

proxilp_error *api_request_load(const api_file *files, int file_count, const api_setting *settings,
                                int setting_count, const proxilp_limits *limits, api_request *request) {
    api_submission submission = {.files = files,
                                 .file_count = file_count,
                                 .settings = settings,
                                 .setting_count = setting_count,
                                 .limits = limits};
    return api_request_open(&submission, request);
}

proxilp_error *api_request_run(const api_request *request, proxilp_control *control,
                               proxilp_result **result) {
    const proxilp_model *model = request->model;
    const proxilp_options *options = request->options;
    if (!request->plan)
        return request->source
                   ? proxilp_solve_sample(model, source_sample, request->source, options, control, result)
                   : proxilp_solve(model, options, control, result);
    if (!request->source)
        return proxilp_evaluate(model, request->plan, options, control, result);
    source_walk walk = {.source = request->source,
                        .lines_each = lines_in_part(model),
                        .normalises = proxilp_options_get(options, "normalize_probabilities") != 0};
    return proxilp_evaluate_parts(model, source_next_part, &walk, request->plan, options, control, result);
}

void api_request_release(api_request *request) {
    proxilp_model_free(request->model);
    proxilp_options_free(request->options);
    source_close(request->source);
    free(request->plan);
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
