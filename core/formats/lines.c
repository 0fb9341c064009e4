#include "core/formats/lines.h"

#include <math.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "core/base/tolerance.h"
#include "core/formats/number_text.h"

bool span_is_any(name_span word, const char *keywords) {
    while (*keywords) {
        size_t length = strcspn(keywords, " ");
        if (length == word.length && strncasecmp(word.text, keywords, length) == 0)
            return true;
        keywords += length + (keywords[length] == ' ');
    }
    return false;
}

const char *span_feature(name_span word, const feature *features) {
    while (features->keywords && !span_is_any(word, features->keywords))
        features++;
    return features->name;
}

bool span_is_number(name_span word) {
    double value = 0;
    return number_from_word(word.text, word.length, &value) != PROXILP_ERROR_SYNTAX;
}

int span_shown_length(name_span word) {
    size_t length = word.length < 80 ? word.length : 80;
    while (length && length < word.length && (word.text[length] & 0xC0) == 0x80)
        length--;
    return (int)length;
}

bool span_has_odd_space(name_span word) {
    static const char *const spaces[] = {"\u00A0", "\u2007", "\u202F", "\u2060", "\uFEFF"};
    for (size_t k = 0; k < sizeof spaces / sizeof *spaces; k++)
        if (memmem(word.text, word.length, spaces[k], strlen(spaces[k])))
            return true;
    return false;
}

static name_span line_at(place where) {
    const char *start = proxilp_text_data(where.text), *end = start + proxilp_text_size(where.text);
    for (int64_t line = 1;; line++) {
        const char *feed = memchr(start, '\n', (size_t)(end - start));
        if (!feed || line >= where.line)
            return (name_span){start, (size_t)((feed ? feed : end) - start)};
        start = feed + 1;
    }
}

proxilp_error *place_error(place where, proxilp_error *error) {
    if (!error)
        return NULL;
    if (where.line < 0)
        return proxilp_error_at(error, "%s, byte %lld", proxilp_text_name(where.text),
                                (long long)-where.line);
    return proxilp_error_at(error, "%s, line %lld%s", proxilp_text_name(where.text), (long long)where.line,
                            span_has_odd_space(line_at(where)) ? ", which has a no-break space" : "");
}

proxilp_error *read_number(place where, name_span word, double *value) {
    proxilp_code code = number_from_word(word.text, word.length, value);
    if (code == PROXILP_OK)
        return NULL;
    if (code == PROXILP_ERROR_INEXACT_NUMBER)
        return ERROR_AT(where, INEXACT_NUMBER,
                        "the integer %.*s is past 2^53 and would be rounded; for no bound, write 1e30",
                        SHOWN(word));
    const char *comma = memchr(word.text, ',', word.length);
    if (comma && comma > word.text && comma[-1] >= '0' && comma[-1] <= '9')
        return ERROR_AT(where, SYNTAX,
                        "'%.*s' has a comma; write numbers with a decimal point and no thousands separator",
                        SHOWN(word));
    return ERROR_AT(where, SYNTAX, "'%.*s' is not a number", SHOWN(word));
}

proxilp_error *read_finite_number(place where, name_span word, double *value) {
    if (number_from_word(word.text, word.length, value) == PROXILP_OK && fabs(*value) < NO_BOUND_FROM)
        return NULL;
    proxilp_error *error = read_number(where, word, value);
    if (error)
        return error;
    return ERROR_AT(where, INVALID_MODEL, "%.*s counts as infinite, which only a bound can be", SHOWN(word));
}

proxilp_error *unknown_name_error(place where, const char *kind, name_span name) {
    return ERROR_AT(where, UNKNOWN_NAME, "there is no %s '%.*s'", kind, SHOWN(name));
}

proxilp_error *check_name_length(place where, name_span name) {
    if (name.length <= PROXILP_NAME_LIMIT)
        return NULL;
    return ERROR_AT(where, INVALID_MODEL, "the name '%.*s...' has over %d bytes", SHOWN(name),
                    PROXILP_NAME_LIMIT);
}

proxilp_error *inexact_result_error(place where) {
    return ERROR_AT(where, INEXACT_NUMBER,
                    "the numbers combine to an integer past 2^53, which would be rounded");
}

proxilp_error *unsupported_error(place where, const char *what, name_span keyword) {
    return ERROR_AT(where, UNSUPPORTED, "%s ('%.*s') are not supported", what, SHOWN(keyword));
}

line_reader lines_open(const proxilp_text *text, bool fixed) {
    const char *data = proxilp_text_data(text);
    return (line_reader){.where = {text, 0},
                         .start = data,
                         .next = data,
                         .end = data + proxilp_text_size(text),
                         .fixed = fixed};
}

static bool is_blank(char c) {
    return (unsigned char)c <= ' ';
}

static void split_bytewise(line_reader *lines) {
    const char *p = lines->start;
    lines->count = 0;
    while (p < lines->end && *p != '\n') {
        const char *word = p;
        while (p < lines->end && !is_blank(*p))
            p++;
        if (p == word)
            p++;
        else if (lines->count < LINE_FIELDS)
            lines->field[lines->count++] = (name_span){word, (size_t)(p - word)};
        else
            lines->count = LINE_FIELDS + 1;
    }
    lines->next = p + (p < lines->end);
}

/* A line of under 64 bytes is split from bit masks, with no branch for each byte. */
static bool split_short_line(line_reader *lines) {
#ifdef __SSE2__
    const char *start = lines->start;
    if (lines->end - start < 64)
        return false;
    uint64_t blanks = 0, feeds = 0;
    for (int at = 0; at < 64 && !feeds; at += 32) {
        for (int half = at; half < at + 32; half += 16) {
            __m128i bytes = _mm_loadu_si128((const __m128i *)(const void *)(start + half));
            __m128i low = _mm_cmpeq_epi8(_mm_min_epu8(bytes, _mm_set1_epi8(' ')), bytes);
            blanks |= (uint64_t)_mm_movemask_epi8(low) << half;
            feeds |= (uint64_t)_mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_set1_epi8('\n'))) << half;
        }
    }
    if (!feeds)
        return false;
    uint64_t words = ~blanks & ((feeds & -feeds) - 1);
    uint64_t firsts = words & ~(words << 1), ends = ~words & words << 1;
    int count = 0;
    for (; firsts && count < LINE_FIELDS; firsts &= firsts - 1, ends &= ends - 1) {
        int first = __builtin_ctzll(firsts);
        lines->field[count++] = (name_span){start + first, (size_t)(__builtin_ctzll(ends) - first)};
    }
    lines->count = count + (firsts != 0);
    lines->next = start + __builtin_ctzll(feeds) + 1;
    return true;
#else
    (void)lines;
    return false;
#endif
}

static bool is_comment(const line_reader *lines) {
    name_span first = lines->field[0];
    return *first.text == '*' && (!lines_indented(lines) || first.length == 1);
}

bool lines_next(line_reader *lines) {
    while (lines->next < lines->end) {
        lines->start = lines->next;
        lines->where.line++;
        if (!split_short_line(lines))
            split_bytewise(lines);
        if (lines->count && !is_comment(lines))
            return true;
    }
    return false;
}

static name_span trimmed(const char *first, const char *end) {
    while (first < end && is_blank(*first))
        first++;
    while (first < end && is_blank(end[-1]))
        end--;
    return (name_span){first, (size_t)(end - first)};
}

/* Positions count characters, not bytes. */
static const char *advance(const char *p, const char *end, int characters) {
    for (; characters > 0 && p < end; characters--)
        for (p++; p < end && (*p & 0xC0) == 0x80;)
            p++;
    return p;
}

proxilp_error *lines_split_data(line_reader *lines) {
    /* The blanks before each field, and its width. Numbers often run over, so they get the gap after them. */
    static const int gap[] = {1, 1, 2, 2, 1, 2}, width[] = {2, 8, 8, 14, 8, 23};
    if (!lines->fixed)
        return NULL;
    const char *p = lines->start;
    int count = 0;
    for (int k = 0; k < 6; k++) {
        const char *first = advance(p, lines->next, gap[k]), *end = advance(first, lines->next, width[k]);
        name_span field = trimmed(first, end);
        if ((k == 2 || k == 4) && field.length && *field.text == '$')
            break;
        if (trimmed(p, first).length || memchr(p, '\t', (size_t)(end - p)))
            return ERROR_AT(lines->where, SYNTAX,
                            "earlier lines need the fixed layout of MPS, and this one does not keep to it");
        if (field.length)
            lines->field[count++] = field;
        p = end;
    }
    lines->count = count;
    return count ? NULL : ERROR_AT(lines->where, SYNTAX, "the line has no field");
}

name_span lines_rest(const line_reader *lines, int field) {
    return trimmed(field < lines->count ? lines->field[field].text : lines->next, lines->next);
}

void lines_drop_comment(line_reader *lines, int field) {
    if (lines->count > field && (*lines->field[field].text == '$' || *lines->field[field].text == '*'))
        lines->count = field;
}

static proxilp_error *cut_short(const line_reader *lines) {
    return ERROR_AT(lines->where, SYNTAX, "the file is cut short: it ends without ENDATA");
}

static bool is_misreading(const proxilp_error *error) {
    proxilp_code code = proxilp_error_code(error);
    return code == PROXILP_ERROR_SYNTAX || code == PROXILP_ERROR_UNKNOWN_NAME;
}

proxilp_error *lines_expected(const line_reader *lines, const char *what) {
    return ERROR_AT(lines->where, SYNTAX, "expected %s, not '%.*s'", what, SHOWN(lines_rest(lines, 0)));
}

proxilp_error *lines_read_all(line_reader *lines, line_handler *handle, void *context) {
    while (lines_next(lines)) {
        if (span_is(lines->field[0], "ENDATA") && (lines->count == 1 || !lines_indented(lines)))
            return NULL;
        if (lines->count == 1 && span_is_any(lines->field[0], "ENDDATA END_DATA"))
            return ERROR_AT(lines->where, SYNTAX, "'%.*s' is a misspelling of ENDATA",
                            SHOWN(lines->field[0]));
        int64_t line = lines->where.line;
        proxilp_error *error = handle(context);
        if (!error)
            continue;
        if (lines->where.line < line || !is_misreading(error) || trimmed(lines->next, lines->end).length)
            return error;
        proxilp_error_free(error); /* it is only what is left of the last line */
        return cut_short(lines);
    }
    lines->exhausted = true;
    return cut_short(lines);
}

proxilp_error *read_in_either_layout(layout_reader *read, void *context) {
    int64_t usual_reached = 0, rare_reached = 0;
    proxilp_error *usual_error = read(context, false, &usual_reached);
    if (!is_misreading(usual_error))
        return usual_error;
    proxilp_error *rare_error = read(context, true, &rare_reached);
    bool is_rare = !rare_error || rare_reached > usual_reached;
    proxilp_error_free(is_rare ? usual_error : rare_error);
    return is_rare ? rare_error : usual_error;
}
