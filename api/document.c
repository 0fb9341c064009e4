#include "api/document.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "core/formats/lines.h"

enum { PATH_SIZE = 512, QUOTED_BYTES = 24 };

static bool is_space(char c) {
    return c == ' ' || c == '\n' || c == '\t' || c == '\r';
}

static const char *skip_space(const char *at, const char *end) {
    while (at < end && is_space(*at))
        at++;
    return at;
}

static bool starts_comment(const char *at, const char *end) {
    return *at == '#' || (*at == '/' && end - at > 1 && (at[1] == '/' || at[1] == '*'));
}

/* Past a number or a literal. A comment or a character outside ASCII ends it, and is then named as the fault.
 */
static const char *skip_word(const char *at, const char *end) {
    static const bool ends_word[256] = {[' '] = 1, ['\n'] = 1, ['\t'] = 1, ['\r'] = 1, [','] = 1, [':'] = 1,
                                        ['['] = 1, [']'] = 1,  ['{'] = 1,  ['}'] = 1,  ['"'] = 1};
    for (; at < end && !ends_word[(unsigned char)*at]; at++)
        if ((signed char)*at <= '/' && ((signed char)*at < 0 || starts_comment(at, end)))
            break;
    return at;
}

/* Past the closing quote, or NULL when the line or the text ends first. */
static const char *skip_string(const char *at, const char *end) {
    for (at++; at < end && *at != '\n'; at++) {
        if (*at == '"')
            return at + 1;
        if (*at == '\\' && at + 1 < end)
            at++;
    }
    return NULL;
}

static long line_of(const document *document, const char *at) {
    long line = 1;
    for (const char *c = document->text; (c = memchr(c, '\n', (size_t)(at - c))); c++)
        line++;
    return line;
}

/* ---- The first pass ---- */

typedef struct {
    document *document;
    const proxilp_limits *limits;
    const char *at, *end;
    int containers;
    size_t capacity;
} scanner;

static proxilp_error *at_line(const scanner *scanner, proxilp_error *error) {
    return proxilp_error_at(error, "%s, line %ld", scanner->document->name,
                            line_of(scanner->document, scanner->at));
}

static const char *hint_for(const char *at, const char *end) {
    if (starts_comment(at, end))
        return " (JSON has no comments)";
    if (span_has_odd_space((name_span){at, end - at < 3 ? (size_t)(end - at) : 3}))
        return " (that is a no-break space)";
    if (*at == '\'' || (unsigned char)*at == 0xe2)
        return " (JSON needs plain double quotes and signs)";
    return *at == ']' || *at == '}' ? " (is there a comma too many, or a wrong bracket?)" : "";
}

static proxilp_error *unexpected(const scanner *scanner, const char *expected) {
    const char *at = scanner->at;
    if (at == scanner->end)
        return at_line(
            scanner, proxilp_error_new(PROXILP_ERROR_SYNTAX, "the JSON is cut short: expected %s", expected));
    const char *past = at + 1;
    while (past < scanner->end && ((signed char)*past < 0 || *past == '/' || *past == '*'))
        past++;
    ptrdiff_t length = skip_word(past, scanner->end) - at;
    return at_line(scanner, proxilp_error_new(PROXILP_ERROR_SYNTAX, "expected %s, but found '%.*s'%s",
                                              expected, length < QUOTED_BYTES ? (int)length : QUOTED_BYTES,
                                              at, hint_for(at, scanner->end)));
}

/* Skips space, and then the character if it comes next. */
static inline bool take(scanner *scanner, char c) {
    scanner->at = skip_space(scanner->at, scanner->end);
    bool found = scanner->at < scanner->end && *scanner->at == c;
    scanner->at += found;
    return found;
}

static proxilp_error *scan_string(scanner *scanner) {
    const char *past = skip_string(scanner->at, scanner->end);
    if (!past)
        return at_line(scanner, proxilp_error_new(PROXILP_ERROR_SYNTAX,
                                                  "a string is cut short: it has no closing quote"));
    scanner->at = past;
    return NULL;
}

static bool starts_number(char c) {
    return (c >= '0' && c <= '9') || c == '-';
}

/* A number's digits are checked when it is read. Python writes Infinity and NaN. */
static bool is_scalar_word(const char *at, size_t length) {
    static const char *const literals[] = {"true", "false", "null", "Infinity", "NaN"};
    if (length > 0 && starts_number(*at))
        return true;
    for (size_t k = 0; k < sizeof literals / sizeof *literals; k++)
        if (strlen(literals[k]) == length && memcmp(literals[k], at, length) == 0)
            return true;
    return false;
}

static proxilp_error *scan_container(scanner *scanner, int depth);

static inline proxilp_error *scan_value(scanner *scanner, int depth) {
    const char *at = scanner->at = skip_space(scanner->at, scanner->end);
    if (at < scanner->end && (*at == '[' || *at == '{'))
        return scan_container(scanner, depth + 1);
    if (at < scanner->end && *at == '"')
        return scan_string(scanner);
    const char *past = skip_word(at, scanner->end);
    if (!is_scalar_word(at, (size_t)(past - at)))
        return unexpected(scanner, "a value");
    scanner->at = past;
    return NULL;
}

static proxilp_error *scan_key(scanner *scanner) {
    if (!take(scanner, '"'))
        return unexpected(scanner, "a key in double quotes");
    scanner->at--;
    proxilp_error *error = scan_string(scanner);
    return error || take(scanner, ':') ? error : unexpected(scanner, "':'");
}

static bool reserve_container(scanner *scanner) {
    if ((size_t)scanner->containers < scanner->capacity)
        return true;
    size_t capacity = 2 * scanner->capacity + 16;
    doc_container *grown =
        capacity < INT_MAX ? realloc(scanner->document->containers, capacity * sizeof *grown) : NULL;
    if (grown) {
        scanner->document->containers = grown;
        scanner->capacity = capacity;
    }
    return grown != NULL;
}

/* Passes the numbers that a comma follows, which are nearly all of a large model, and returns how many. */
static int scan_leading_numbers(scanner *scanner, int most) {
    const char *at = scanner->at, *end = scanner->end;
    int count = 0;
    for (; count < most; count++) {
        const char *word = skip_space(at, end), *past = skip_word(word, end);
        if (past == end || *past != ',' || !starts_number(*word))
            break;
        at = past + 1;
    }
    scanner->at = at;
    return count;
}

static proxilp_error *scan_container(scanner *scanner, int depth) {
    proxilp_error *error = proxilp_limits_check(scanner->limits, PROXILP_LIMIT_JSON_NESTING, depth);
    if (error || !reserve_container(scanner))
        return error ? at_line(scanner, error) : proxilp_error_no_memory();
    int self = scanner->containers++, count = 0;
    bool is_object = *scanner->at++ == '{';
    char closing = is_object ? '}' : ']';
    if (!take(scanner, closing)) {
        do {
            if (is_object)
                error = scan_key(scanner);
            else
                count += scan_leading_numbers(scanner, INT_MAX - 1 - count);
            if (!error)
                error = scan_value(scanner, depth);
        } while (!error && ++count < INT_MAX && take(scanner, ','));
        if (!error && !take(scanner, closing))
            error = unexpected(scanner, is_object ? "',' or '}'" : "',' or ']'");
    }
    scanner->document->containers[self] = (doc_container){scanner->at, count, scanner->containers};
    return error;
}

proxilp_error *doc_open(document *document, const char *name, const char *text, size_t size,
                        const proxilp_limits *limits, doc_value *root) {
    *document = (struct document){.name = name, .text = text, .end = text + size};
    *root = (doc_value){document, skip_space(text, document->end), 0};
    scanner scanner = {.document = document, .limits = limits, .at = text, .end = document->end};
    proxilp_error *error = scan_value(&scanner, 0);
    scanner.at = skip_space(scanner.at, scanner.end);
    return error || scanner.at == scanner.end ? error : unexpected(&scanner, "the end of the JSON");
}

void doc_close(document *document) {
    free(document->containers);
    document->containers = NULL;
}

/* ---- Walking checked text ---- */

doc_type doc_type_of(doc_value value) {
    switch (value.at ? *value.at : '\0') {
    case '\0':
        return DOC_ABSENT;
    case 'n':
        return DOC_NULL;
    case 't':
    case 'f':
        return DOC_BOOLEAN;
    case '"':
        return DOC_STRING;
    case '[':
        return DOC_ARRAY;
    case '{':
        return DOC_OBJECT;
    default:
        return DOC_NUMBER;
    }
}

bool doc_is_given(doc_value value) {
    return doc_type_of(value) > DOC_NULL;
}

static bool is_container(doc_value value) {
    return value.at && (*value.at == '[' || *value.at == '{');
}

int doc_count(doc_value value) {
    return is_container(value) ? value.document->containers[value.container].count : 0;
}

const char *doc_end(doc_value value) {
    if (is_container(value))
        return value.document->containers[value.container].end;
    return *value.at == '"' ? skip_string(value.at, value.document->end)
                            : skip_word(value.at, value.document->end);
}

doc_value doc_first(doc_value container) {
    const char *at = doc_count(container) ? skip_space(container.at + 1, container.document->end) : NULL;
    return (doc_value){container.document, at, container.container + 1};
}

doc_value doc_after(doc_value scalar, const char *end) {
    const char *at = skip_space(end, scalar.document->end);
    scalar.at = *at == ',' || *at == ':' ? skip_space(at + 1, scalar.document->end) : NULL;
    return scalar;
}

doc_value doc_next(doc_value value) {
    doc_value next = doc_after(value, doc_end(value));
    if (is_container(value))
        next.container = value.document->containers[value.container].next;
    return next;
}

doc_value doc_next_key(doc_value key) {
    return doc_next(doc_next(key));
}

/* Steps into the part of a container that holds the target, and appends that step to the path. */
static doc_value step_towards(doc_value container, const char *target, char *path) {
    bool is_object = *container.at == '{';
    size_t used = strlen(path);
    doc_value item = doc_first(container);
    for (int k = 0; item.at; k++) {
        doc_value value = is_object ? doc_next(item) : item;
        if (target >= doc_end(value)) {
            item = doc_next(value);
            continue;
        }
        if (target < value.at)
            break;
        if (is_object)
            snprintf(path + used, PATH_SIZE - used, "%s%.*s", used ? "." : "",
                     (int)strnlen(item.at + 1, (size_t)(doc_end(item) - item.at - 2)), item.at + 1);
        else
            snprintf(path + used, PATH_SIZE - used, "[%d]", k);
        return value;
    }
    return (doc_value){0};
}

proxilp_error *doc_locate(doc_value value, proxilp_error *error) {
    if (!error || !value.at)
        return error;
    const document *document = value.document;
    char path[PATH_SIZE] = "";
    doc_value holder = {document, skip_space(document->text, document->end), 0};
    while (is_container(holder) && holder.at != value.at)
        holder = step_towards(holder, value.at, path);
    return proxilp_error_at(error, "%s, line %ld%s%s", document->name, line_of(document, value.at),
                            *path ? ", " : "", path);
}
