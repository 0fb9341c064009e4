#include "core/formats/lp_file.h"

/* A longer keyword comes before one that starts it. */
static const lp_keyword keywords[] = {{"minimize multi-objectives", LP_UNSUPPORTED, "multiple objectives"},
                                      {"maximize multi-objectives", LP_UNSUPPORTED, "multiple objectives"},
                                      {"general constraints", LP_UNSUPPORTED, "general constraints"},
                                      {"general constraint", LP_UNSUPPORTED, "general constraints"},
                                      {"gencons", LP_UNSUPPORTED, "general constraints"},
                                      {"semi-continuous", LP_UNSUPPORTED, "semicontinuous columns"},
                                      {"semi-integer", LP_UNSUPPORTED, "semicontinuous columns"},
                                      {"semis", LP_UNSUPPORTED, "semicontinuous columns"},
                                      {"semi", LP_UNSUPPORTED, "semicontinuous columns"},
                                      {"sos", LP_UNSUPPORTED, ORDERED_SETS},
                                      {"pwlobj", LP_UNSUPPORTED, "piecewise-linear terms"},
                                      {"pwl", LP_UNSUPPORTED, "piecewise-linear terms"},
                                      {"scenario", LP_UNSUPPORTED, "scenarios inside an LP file"},
                                      {"minimize", LP_MINIMISE, NULL},
                                      {"minimise", LP_MINIMISE, NULL},
                                      {"minimum", LP_MINIMISE, NULL},
                                      {"min", LP_MINIMISE, NULL},
                                      {"maximize", LP_MAXIMISE, NULL},
                                      {"maximise", LP_MAXIMISE, NULL},
                                      {"maximum", LP_MAXIMISE, NULL},
                                      {"max", LP_MAXIMISE, NULL},
                                      {"subject to", LP_CONSTRAINTS, NULL},
                                      {"such that", LP_CONSTRAINTS, NULL},
                                      {"s.t.", LP_CONSTRAINTS, NULL},
                                      {"st.", LP_CONSTRAINTS, NULL},
                                      {"st", LP_CONSTRAINTS, NULL},
                                      {"lazy constraints", LP_CONSTRAINTS, NULL},
                                      {"user cuts", LP_CONSTRAINTS, NULL},
                                      {"bounds", LP_BOUNDS, NULL},
                                      {"bound", LP_BOUNDS, NULL},
                                      {"generals", LP_GENERALS, NULL},
                                      {"general", LP_GENERALS, NULL},
                                      {"gen", LP_GENERALS, NULL},
                                      {"integers", LP_GENERALS, NULL},
                                      {"integer", LP_GENERALS, NULL},
                                      {"int", LP_GENERALS, NULL},
                                      {"binaries", LP_BINARIES, NULL},
                                      {"binary", LP_BINARIES, NULL},
                                      {"bin", LP_BINARIES, NULL},
                                      {"end", LP_END, NULL},
                                      {0}};

static bool is_blank(char c) {
    return (unsigned char)c <= ' ';
}

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static bool ends_name(char c) {
    return is_blank(c) || c == '+' || c == '-' || c == '*' || c == '^' || c == '<' || c == '=' || c == '>' ||
           c == ':' || c == '\\';
}

static const char *skip_spaces(const char *p, const char *end) {
    while (p < end && *p != '\n' && is_blank(*p))
        p++;
    return p;
}

static void skip_to_token(lp_tokens *tokens) {
    const char *p = tokens->next;
    while (p < tokens->end && (is_blank(*p) || *p == '\\')) {
        if (*p == '\\') {
            const char *feed = memchr(p, '\n', (size_t)(tokens->end - p));
            p = feed ? feed : tokens->end;
        } else if (*p++ == '\n') {
            tokens->starts_line = true;
            tokens->where.line += p < tokens->end;
        }
    }
    tokens->next = p;
}

/* An index may hold what else would end a name, as in x[-1] or flow(a->b). */
static const char *skip_index(const char *p, const char *end) {
    char closing = *p == '[' ? ']' : ')';
    for (const char *q = p + 1; q < end && q - p < PROXILP_NAME_LIMIT && !is_blank(*q); q++)
        if (*q == closing)
            return q + 1;
    return p + 1;
}

static const char *scan_name(lp_tokens *tokens, const char *p) {
    const char *first = p;
    while (p < tokens->end && !ends_name(*p))
        p = p > first && p - first < PROXILP_NAME_LIMIT && (*p == '[' || *p == '(')
                ? skip_index(p, tokens->end)
                : p + 1;
    tokens->kind = TOKEN_NAME;
    return p;
}

/* The name may follow at once, as in 3x. What looks like more of a number, as in 3,5, is kept for the error.
 */
static const char *scan_number(lp_tokens *tokens, const char *p) {
    double value = 0;
    (void)proxilp_parse_number(&p, tokens->end, &value);
    if (p < tokens->end && (*p == ',' || *p == '.'))
        p = scan_name(tokens, p);
    tokens->kind = TOKEN_NUMBER;
    return p;
}

static const char *scan_operator(lp_tokens *tokens, const char *p) {
    char first = *p++, second = (char)(p < tokens->end ? *p : ' ');
    bool is_relation = first == '<' || first == '=' || first == '>';
    if (is_relation) {
        bool paired = second == '=' || (first == '=' && (second == '<' || second == '>'));
        char head = (char)(first == '=' && paired ? second : first);
        tokens->kind = TOKEN_RELATION;
        tokens->direction = (head == '>') - (head == '<');
        return p + paired;
    }
    if (first == '-' && second == '>') {
        tokens->kind = TOKEN_ARROW;
        return p + 1;
    }
    tokens->direction = first == '-' ? -1 : 1;
    tokens->kind = first == '+' || first == '-' ? TOKEN_SIGN
                   : first == '*'               ? TOKEN_TIMES
                   : first == ':'               ? TOKEN_OTHER
                                                : TOKEN_QUADRATIC;
    return p;
}

void lp_advance(lp_tokens *tokens) {
    tokens->starts_line = tokens->word.text == NULL;
    skip_to_token(tokens);
    const char *first = tokens->next, *p = first;
    if (p == tokens->end)
        tokens->kind = TOKEN_END;
    else if (ends_name(*p) || *p == '[')
        p = scan_operator(tokens, p);
    else
        p = is_digit(*p) || *p == '.' ? scan_number(tokens, p) : scan_name(tokens, p);
    if (tokens->kind == TOKEN_NUMBER && tokens->starts_line) { /* a label such as 1a: */
        const char *after = scan_name(tokens, first);
        tokens->kind = TOKEN_NUMBER;
        p = after < tokens->end && *after == ':' ? after : p;
    }
    tokens->word = (name_span){first, (size_t)(p - first)};
    const char *colon = skip_spaces(p, tokens->end);
    if ((tokens->kind == TOKEN_NAME || tokens->kind == TOKEN_NUMBER) && colon < tokens->end &&
        *colon == ':') {
        tokens->kind = TOKEN_LABEL;
        p = colon + 1;
    }
    tokens->next = p;
}

lp_tokens lp_tokens_open(const proxilp_text *text) {
    const char *data = proxilp_text_data(text);
    lp_tokens tokens = {.where = {text, 1}, .next = data, .end = data + proxilp_text_size(text)};
    lp_advance(&tokens);
    return tokens;
}

/* The end of the keyword at p, or NULL. */
static const char *match(const char *p, const char *end, const char *spelling) {
    for (; *spelling; spelling++) {
        if (p == end ||
            (*spelling == ' ' ? !is_blank(*p) : (*p >= 'A' && *p <= 'Z' ? *p - 'A' + 'a' : *p) != *spelling))
            return NULL;
        p = *spelling == ' ' ? skip_spaces(p, end) : p + 1;
    }
    return p == end || ends_name(*p) ? p : NULL;
}

const lp_keyword *lp_take_keyword(lp_tokens *tokens) {
    for (const lp_keyword *keyword = keywords; tokens->kind == TOKEN_NAME && keyword->spelling; keyword++) {
        const char *end = match(tokens->word.text, tokens->end, keyword->spelling);
        if (!end)
            continue;
        tokens->word.length = (size_t)(end - tokens->word.text);
        tokens->next = end + (end < tokens->end && *end == ':');
        return keyword;
    }
    return NULL;
}

bool lp_is_reserved(name_span name) {
    if (name.length > sizeof "minimize")
        return false;
    for (const lp_keyword *keyword = keywords; keyword->spelling; keyword++)
        if (match(name.text, name.text + name.length, keyword->spelling))
            return true;
    return span_is_any(name, "subject such lazy user free inf infinity nan");
}

bool lp_recognise(const proxilp_text *text) {
    lp_tokens tokens = lp_tokens_open(text);
    const lp_keyword *keyword = lp_take_keyword(&tokens);
    if (keyword && (keyword->section <= LP_CONSTRAINTS || keyword->spelling[0] == 'm'))
        return true;
    return memchr(proxilp_text_data(text), '\\', (size_t)(tokens.word.text - proxilp_text_data(text))) !=
           NULL;
}
