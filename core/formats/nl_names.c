/* The .col and .row files of an .nl file, with one name on each line. One that is left from another model
 * must not stop a solve, so whatever does not fit is passed over with a warning. */
#include "core/formats/nl.h"

static bool has_extension(const proxilp_text *text, const char *extension) {
    name_span name = span_of(proxilp_text_name(text));
    if (name.length > 3 && span_is((name_span){name.text + name.length - 3, 3}, ".gz"))
        name.length -= 3;
    /* A part of a form may be named by the bare word. */
    const char *dot = memrchr(name.text, '.', name.length), *last = dot ? dot + 1 : name.text;
    return span_is((name_span){last, name.length - (size_t)(last - name.text)}, extension);
}

/* Keeps the first `wanted` names, and counts all. */
static bool read_lines(const proxilp_text *text, int wanted, name_table *names, int64_t *count) {
    const char *next = proxilp_text_data(text), *end = next + proxilp_text_size(text);
    while (next < end) {
        const char *feed = memchr(next, '\n', (size_t)(end - next)), *first = next, *last = feed ? feed : end;
        next = feed ? feed + 1 : end;
        while (last > first && (unsigned char)last[-1] <= ' ')
            last--;
        if (last > first && (*count)++ < wanted && !names_append(names, first, (size_t)(last - first)))
            return false;
    }
    return true;
}

static bool are_valid(const name_table *names) {
    for (int k = 0; k < names->count; k++)
        if (strlen(names_get(names, k)) > PROXILP_NAME_LIMIT || !is_printable(names_get(names, k)))
            return false;
    return true;
}

/* The names of the objectives, `spare` of them, may follow. */
static proxilp_error *read_file(const proxilp_text *text, int wanted, int spare, proxilp_model *model,
                                name_table *names) {
    int64_t count = 0;
    int repeat = read_lines(text, wanted, names, &count) ? names_index(names) : NAME_NO_MEMORY;
    if (repeat == NAME_NO_MEMORY)
        return proxilp_error_no_memory();
    bool fits = count == wanted || count == (int64_t)wanted + spare;
    if (fits && repeat == NAME_MISSING && are_valid(names))
        return NULL;
    names_release(names);
    if (!fits)
        return proxilp_model_add_warning(model, "%s is not used: it has %lld names, and the model needs %d",
                                         proxilp_text_name(text), (long long)count, wanted);
    return proxilp_model_add_warning(model, "%s is not used: a name is repeated, too long or not printable",
                                     proxilp_text_name(text));
}

proxilp_error *nl_read_names(int count, proxilp_text *const *texts, const proxilp_text *model,
                             const nl_header *header, sheet *program) {
    const proxilp_text *columns = NULL, *rows = NULL;
    for (int k = 0; k < count; k++) {
        if (texts[k] == model)
            continue;
        if (!columns && has_extension(texts[k], "col"))
            columns = texts[k];
        else if (!rows && has_extension(texts[k], "row"))
            rows = texts[k];
        else
            return proxilp_error_new(PROXILP_ERROR_UNKNOWN_FORMAT,
                                     "%s: only one .col and one .row file go with an .nl file",
                                     proxilp_text_name(texts[k]));
    }
    proxilp_error *error = NULL;
    if (columns)
        error = read_file(columns, header->columns, 0, program->model, &program->column_names);
    if (!error && rows)
        error = read_file(rows, header->rows, header->objectives, program->model, &program->row_names);
    return error;
}
