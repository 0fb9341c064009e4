#include "api/source.h"

#include "core/base/array.h"
#include "core/decision/strata.h"
#include "core/formats/sides.h"

enum { MOST_FILES = 3 };

struct api_source {
    int count;
    void *copies[MOST_FILES];
    proxilp_text *texts[MOST_FILES];
    proxilp_limits *limits;

    const proxilp_text *json, *csv; /* among the texts, or NULL */
    document document;
    doc_value root;
    held_refusals rounded;
    table *table;          /* opened on first use */
    proxilp_model *listed; /* read for the first sample, where it is neither a table nor SMPS */
};

static proxilp_limits *copy_limits(const proxilp_limits *limits) {
    proxilp_limits *copy = proxilp_limits_new();
    for (proxilp_limit k = 0; copy && k <= PROXILP_LIMIT_JSON_NESTING; k++)
        proxilp_limits_set(copy, k, proxilp_limits_get(limits, k));
    return copy;
}

static proxilp_error *decode(api_source *source, int k, api_file file, bool copies) {
    if (copies && !(file.data = source->copies[k] = array_copy(file.data, file.size, 1)))
        return proxilp_error_no_memory();
    return proxilp_text_decode(file.name, file.data, file.size, source->limits, &source->texts[k]);
}

static bool is_json(const proxilp_text *text) {
    return proxilp_text_format(text) == PROXILP_FORMAT_JSON;
}

static proxilp_error *open_json(api_source *source) {
    proxilp_text *const *texts = source->texts;
    if (source->count == 1 && is_json(texts[0])) {
        source->json = texts[0];
    } else if (source->count == 2 && is_json(texts[0]) != is_json(texts[1])) {
        source->json = texts[is_json(texts[1])];
        source->csv = texts[is_json(texts[0])];
    } else {
        return NULL;
    }
    proxilp_error *error =
        doc_open(&source->document, proxilp_text_name(source->json), proxilp_text_data(source->json),
                 proxilp_text_size(source->json), source->limits, &source->root);
    source->document.rounded = &source->rounded;
    return error;
}

proxilp_error *source_open(const api_file *files, int count, const proxilp_limits *limits, bool copies,
                           api_source **source) {
    *source = NULL;
    if (count < 1 || count > MOST_FILES)
        return proxilp_error_new(
            PROXILP_ERROR_UNKNOWN_FORMAT,
            "a model is one JSON, MPS or LP file, JSON with a CSV file, or the three of SMPS, not %d files",
            count);
    api_source *made = calloc(1, sizeof *made);
    if (!made)
        return proxilp_error_no_memory();
    made->count = count;
    made->limits = copy_limits(limits);
    proxilp_error *error = made->limits ? NULL : proxilp_error_no_memory();
    for (int k = 0; k < count && !error; k++)
        error = decode(made, k, files[k], copies);
    if (!error)
        error = open_json(made);
    if (error)
        source_close(made);
    else
        *source = made;
    return error;
}

void source_close(api_source *source) {
    if (!source)
        return;
    proxilp_model_free(source->listed);
    table_close(source->table);
    sides_release(&source->rounded);
    doc_close(&source->document);
    for (int k = 0; k < source->count; k++) {
        proxilp_text_free(source->texts[k]);
        free(source->copies[k]);
    }
    proxilp_limits_free(source->limits);
    free(source);
}

doc_value source_member(const api_source *source, const char *key) {
    return source->json ? field_member(source->root, key) : (doc_value){0};
}

bool source_has_table(const api_source *source) {
    return source->csv != NULL;
}

static proxilp_error *open_table(api_source *source) {
    return source->table ? NULL : table_open(source->root, source->csv, &source->table);
}

/* The last steps for any model that comes from JSON. It is NULL after an error. */
static proxilp_error *conclude(api_source *source, proxilp_error *error, proxilp_model **model) {
    if (!error)
        error = sides_check_rounding(*model, &source->rounded);
    if (!error && proxilp_text_warning(source->json))
        error = proxilp_model_add_warning(*model, "%s", proxilp_text_warning(source->json));
    if (error) {
        proxilp_model_free(*model);
        *model = NULL;
    }
    return error;
}

static proxilp_error *read_form(api_source *source, proxilp_model *model,
                                doc_value common[FORM_COMMON_COUNT]) {
    if (!source->csv)
        return (form_has_stages(source->root) ? scenario_form_read
                                              : flat_form_read)(source->root, source->limits, model, common);
    proxilp_error *error = open_table(source);
    return error ? error : table_form_read(source->table, source->limits, model, common);
}

proxilp_error *source_read(api_source *source, proxilp_model **model) {
    if (!source->json)
        return proxilp_read(source->count, source->texts, source->limits, model);
    if (!(*model = proxilp_model_new(source->limits)))
        return proxilp_error_no_memory();
    doc_value common[FORM_COMMON_COUNT] = {0};
    proxilp_error *error = read_form(source, *model, common);
    if (!error)
        error = form_read_heading(*model, common);
    if (!error)
        error = proxilp_error_at(proxilp_model_finish(*model), "%s", source->document.name);
    return conclude(source, error, model);
}

/* A line that is drawn several times comes once, with that many shares. */
static proxilp_error *sample_table(api_source *source, int size, uint64_t seed, proxilp_model **sample) {
    const table *table = source->table;
    if (!(table_total_probability(table) > 0))
        return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "no scenario has a probability above 0");
    table_line *lines =
        array_new((size_t)(size < table_count(table) ? size : table_count(table)), sizeof *lines);
    if (!lines)
        return proxilp_error_no_memory();
    strata strata = strata_begin(size, seed, table_total_probability(table));
    int count = 0;
    for (table_line line = {0}; table_next(table, &line);) {
        int drawn = strata_take(&strata, line.probability);
        if (drawn == 0)
            continue;
        lines[count] = line;
        lines[count++].probability = (double)drawn / size;
    }
    proxilp_error *error = table_model(table, lines, count, source->limits, sample);
    free(lines);
    return conclude(source, error, sample);
}

static bool is_smps(const api_source *source) {
    for (int k = 0; k < source->count; k++)
        if (proxilp_text_format(source->texts[k]) == PROXILP_FORMAT_SMPS_STOCH)
            return true;
    return false;
}

proxilp_error *source_sample(void *context, int size, uint64_t seed, proxilp_model **sample) {
    api_source *source = context;
    *sample = NULL;
    proxilp_error *error = proxilp_error_at(
        proxilp_limits_check(source->limits, PROXILP_LIMIT_SCENARIOS, size), "option sample");
    if (!error && source->csv)
        return (error = open_table(source)) ? error : sample_table(source, size, seed, sample);
    if (!error && is_smps(source))
        return proxilp_read_sample(source->count, source->texts, source->limits, size, seed, sample);
    if (!error && !source->listed)
        error = source_read(source, &source->listed);
    return error ? error : proxilp_model_sample(source->listed, size, seed, sample);
}

proxilp_error *source_read_head(api_source *source, proxilp_model **head, int *lines) {
    *head = NULL;
    proxilp_error *error = open_table(source);
    if (error)
        return error;
    table_line line = {0};
    table_next(source->table, &line);
    /* So it warns, as the whole would, of probabilities that do not sum to 1. */
    line.probability = table_total_probability(source->table);
    *lines = table_count(source->table);
    return conclude(source, table_model(source->table, &line, 1, source->limits, head), head);
}

proxilp_error *source_next_part(void *context, proxilp_model **part, double *probability) {
    source_walk *walk = context;
    const table *table = walk->source->table;
    *part = NULL;
    table_line *lines = array_new((size_t)walk->lines_each, sizeof *lines);
    if (!lines)
        return proxilp_error_no_memory();
    long double sum = 0;
    int count = 0;
    for (; count < walk->lines_each && table_next(table, &walk->last); count++) {
        lines[count] = walk->last;
        sum += walk->last.probability;
    }
    *probability = (double)(walk->normalises && sum > 0 ? sum / table_total_probability(table) : sum);
    proxilp_error *error = count > 0 ? table_model(table, lines, count, walk->source->limits, part) : NULL;
    free(lines);
    return error;
}
