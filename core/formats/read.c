/* Tells the formats apart, and picks the reader. */
#include "core/formats/lp.h"
#include "core/formats/mps.h"
#include "core/formats/smps.h"

proxilp_format proxilp_text_format(const proxilp_text *text) {
    const char *first = proxilp_text_data(text), *end = first + proxilp_text_size(text);
    while (first < end && (unsigned char)*first <= ' ')
        first++;
    if (first < end && (*first == '{' || *first == '['))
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

static proxilp_error *unknown_format_error(const proxilp_text *text) {
    line_reader lines = lines_open(text, false);
    if (!lines_next(&lines))
        return proxilp_error_new(PROXILP_ERROR_UNKNOWN_FORMAT, "%s: the file is empty",
                                 proxilp_text_name(text));
    return ERROR_AT(lines.where, UNKNOWN_FORMAT, "'%.*s' does not start a JSON, MPS, LP or SMPS file",
                    SHOWN(lines_rest(&lines, 0)));
}

static proxilp_error *read_any(int count, proxilp_text *const *texts, const proxilp_limits *limits,
                               proxilp_model **model) {
    const proxilp_text *found[PROXILP_FORMAT_SMPS_STOCH + 1] = {0};
    for (int k = 0; k < count; k++) {
        proxilp_format format = proxilp_text_format(texts[k]);
        const char *name = proxilp_text_name(texts[k]);
        if (format == PROXILP_FORMAT_UNKNOWN)
            return unknown_format_error(texts[k]);
        if (count > 1 && (format == PROXILP_FORMAT_JSON || format == PROXILP_FORMAT_LP))
            return proxilp_error_new(PROXILP_ERROR_UNKNOWN_FORMAT, "%s: a JSON or LP model comes as one file",
                                     name);
        if (format == PROXILP_FORMAT_JSON)
            return proxilp_error_new(PROXILP_ERROR_UNKNOWN_FORMAT, "%s: this call does not read JSON", name);
        if (found[format])
            return proxilp_error_new(PROXILP_ERROR_UNKNOWN_FORMAT,
                                     "%s and %s are of one kind; SMPS takes a core, a TIME and a STOCH file",
                                     proxilp_text_name(found[format]), name);
        found[format] = texts[k];
    }
    const proxilp_text *core = found[PROXILP_FORMAT_MPS], *time = found[PROXILP_FORMAT_SMPS_TIME];
    const proxilp_text *stoch = found[PROXILP_FORMAT_SMPS_STOCH];
    if (found[PROXILP_FORMAT_LP])
        return lp_read(found[PROXILP_FORMAT_LP], limits, model);
    if (core && count == 1)
        return mps_read(core, limits, model);
    if (core && time && stoch)
        return smps_read(core, time, stoch, limits, model);
    if (count < 1)
        return proxilp_error_new(PROXILP_ERROR_UNKNOWN_FORMAT, "there is no file to read");
    return proxilp_error_new(PROXILP_ERROR_UNKNOWN_FORMAT,
                             "%s: SMPS takes three files, and the %s file is missing",
                             proxilp_text_name(texts[0]),
                             !core   ? "core"
                             : !time ? "TIME"
                                     : "STOCH");
}

proxilp_error *proxilp_read(int count, proxilp_text *const *texts, const proxilp_limits *limits,
                            proxilp_model **model) {
    *model = NULL;
    proxilp_error *error = read_any(count, texts, limits, model);
    for (int k = 0; !error && k < count; k++)
        if (proxilp_text_warning(texts[k]))
            error = proxilp_model_add_warning(*model, "%s", proxilp_text_warning(texts[k]));
    if (error) {
        proxilp_model_free(*model);
        *model = NULL;
    }
    return error;
}
