/* Tells the formats apart, and picks the reader. */
#include "core/formats/lp_file.h"
#include "core/formats/mps.h"
#include "core/formats/nl.h"
#include "core/formats/smps.h"

/* Past a comment in the style of C or of the shell, or at `p` when none starts there. */
static const char *skip_comment(const char *p, const char *end) {
    bool slash = end - p > 1 && *p == '/', is_block = slash && p[1] == '*';
    if (!is_block && !(slash && p[1] == '/') && *p != '#')
        return p;
    const char *closing = is_block ? "*/" : "\n";
    const char *found = memmem(p + 1, (size_t)(end - p - 1), closing, strlen(closing));
    return found ? found + strlen(closing) : end;
}

/* JSON has no comments, but its reader is the one to say so. */
static bool is_json(const proxilp_text *text) {
    const char *first = proxilp_text_data(text), *end = first + proxilp_text_size(text);
    while (first < end) {
        const char *next = (unsigned char)*first <= ' ' ? first + 1 : skip_comment(first, end);
        if (next == first)
            return *first == '{' || *first == '[';
        first = next;
    }
    return false;
}

static bool is_nl(const proxilp_text *text) {
    const char *data = proxilp_text_data(text);
    return nl_recognise(data, proxilp_text_size(text), 'g') ||
           nl_recognise(data, proxilp_text_size(text), 'b');
}

proxilp_format proxilp_text_format(const proxilp_text *text) {
    if (is_nl(text))
        return PROXILP_FORMAT_NL;
    if (is_json(text))
        return PROXILP_FORMAT_JSON;
    if (lp_recognise(text))
        return PROXILP_FORMAT_LP;
    line_reader lines = lines_open(text, false);
    /* All three files of SMPS may open with NAME. */
    bool named = lines_next(&lines) && span_is(lines.field[0], "NAME");
    if (named)
        lines_next(&lines);
    name_span word = lines.field[0];
    if (span_is_any(word, "TIME PERIODS"))
        return PROXILP_FORMAT_SMPS_TIME;
    if (smps_is_stoch_keyword(word))
        return PROXILP_FORMAT_SMPS_STOCH;
    return named || span_is_any(word, "ROWS OBJSENSE OBJSENS OBJNAME") ? PROXILP_FORMAT_MPS
                                                                       : PROXILP_FORMAT_UNKNOWN;
}

static bool names_a_part(name_span word) {
    const char *dot = memrchr(word.text, '.', word.length);
    return dot && span_is_any((name_span){dot, word.length - (size_t)(dot - word.text)},
                              ".cor .core .tim .time .sto .stoch .mps");
}

static proxilp_error *unknown_format_error(const proxilp_text *text) {
    line_reader lines = lines_open(text, false);
    if (!lines_next(&lines))
        return proxilp_error_new(PROXILP_ERROR_UNKNOWN_FORMAT, "%s: the file is empty",
                                 proxilp_text_name(text));
    if (lines.count == 1 && names_a_part(lines.field[0]))
        return proxilp_error_new(PROXILP_ERROR_UNKNOWN_FORMAT,
                                 "%s: this .smps file only lists other files; give those three in its place",
                                 proxilp_text_name(text));
    proxilp_error *error = lp_refuse_lp_solve(text);
    if (error)
        return error;
    return ERROR_AT(lines.where, UNKNOWN_FORMAT, "'%.*s' does not start a JSON, MPS, LP, SMPS or .nl file",
                    SHOWN(lines_rest(&lines, 0)));
}

static proxilp_error *flat_sample_error(const proxilp_text *text) {
    return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION,
                             "%s: sample needs scenarios, and this is a flat file", proxilp_text_name(text));
}

static proxilp_error *read_any(int count, proxilp_text *const *texts, const proxilp_limits *limits,
                               sample_request sample, proxilp_model **model) {
    for (int k = 0; k < count; k++)
        if (is_nl(texts[k]))
            return sample.size ? flat_sample_error(texts[k]) : nl_read(texts[k], count, texts, limits, model);
    const proxilp_text *found[PROXILP_FORMAT_SMPS_STOCH + 1] = {0};
    for (int k = 0; k < count; k++) {
        proxilp_format format = proxilp_text_format(texts[k]);
        const char *name = proxilp_text_name(texts[k]);
        if (format == PROXILP_FORMAT_UNKNOWN)
            return unknown_format_error(texts[k]);
        if (count > 1 && format == PROXILP_FORMAT_JSON)
            return proxilp_error_new(PROXILP_ERROR_UNKNOWN_FORMAT, "%s: a JSON model comes as one file",
                                     name);
        if (format == PROXILP_FORMAT_JSON)
            return proxilp_error_new(PROXILP_ERROR_UNKNOWN_FORMAT, "%s: this call does not read JSON", name);
        if (format == PROXILP_FORMAT_LP) /* either may be a core */
            format = PROXILP_FORMAT_MPS;
        if (found[format])
            return proxilp_error_new(PROXILP_ERROR_UNKNOWN_FORMAT,
                                     "%s and %s are of one kind; SMPS takes a core, a TIME and a STOCH file",
                                     proxilp_text_name(found[format]), name);
        found[format] = texts[k];
    }
    const proxilp_text *core = found[PROXILP_FORMAT_MPS], *time = found[PROXILP_FORMAT_SMPS_TIME];
    const proxilp_text *stoch = found[PROXILP_FORMAT_SMPS_STOCH];
    if (core && count == 1 && sample.size)
        return flat_sample_error(core);
    if (core && count == 1)
        return lp_recognise(core) ? lp_read(core, limits, model) : mps_read(core, limits, model);
    if (core && time && stoch)
        return smps_read(core, time, stoch, limits, sample, model);
    if (count < 1)
        return proxilp_error_new(PROXILP_ERROR_UNKNOWN_FORMAT, "there is no file to read");
    return proxilp_error_new(PROXILP_ERROR_UNKNOWN_FORMAT,
                             "%s: SMPS takes three files, and the %s file is missing",
                             proxilp_text_name(texts[0]),
                             !core   ? "core"
                             : !time ? "TIME"
                                     : "STOCH");
}

static proxilp_error *read_model(int count, proxilp_text *const *texts, const proxilp_limits *limits,
                                 sample_request sample, proxilp_model **model) {
    *model = NULL;
    proxilp_error *error = read_any(count, texts, limits, sample, model);
    for (int k = 0; !error && k < count; k++)
        if (proxilp_text_warning(texts[k]))
            error = proxilp_model_add_warning(*model, "%s", proxilp_text_warning(texts[k]));
    if (error) {
        proxilp_model_free(*model);
        *model = NULL;
    }
    return error;
}

proxilp_error *proxilp_read(int count, proxilp_text *const *texts, const proxilp_limits *limits,
                            proxilp_model **model) {
    return read_model(count, texts, limits, (sample_request){0}, model);
}

proxilp_error *proxilp_read_sample(int count, proxilp_text *const *texts, const proxilp_limits *limits,
                                   int size, uint64_t seed, proxilp_model **model) {
    *model = NULL;
    if (size < 1)
        return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION, "a sample needs at least one scenario");
    return read_model(count, texts, limits, (sample_request){size, seed}, model);
}
