/* Says why an LP file cannot be read, where there is more to say than what was expected. */
#include <ctype.h>

#include "core/formats/lp_file.h"

static bool separates_terms(char c) {
    return (unsigned char)c <= ' ' || strchr("+<=>\\", c);
}

name_span lp_word_around(const lp_tokens *tokens) {
    const char *start = proxilp_text_data(tokens->where.text), *first = tokens->word.text;
    const char *end = first + tokens->word.length;
    while (first > start && !separates_terms(first[-1]))
        first--;
    while (end < tokens->end && !separates_terms(*end))
        end++;
    while (first < end && *first == '-')
        first++;
    while (end > first && end[-1] == ':')
        end--;
    return (name_span){first, (size_t)(end - first)};
}

/* The reason, or NULL when the word does not look meant as a name. */
static const char *why_not_a_name(const lp_tokens *tokens, name_span word) {
    bool has_letter = false;
    for (size_t k = 0; k < word.length; k++)
        has_letter = has_letter || isalpha((unsigned char)word.text[k]) || word.text[k] == '_';
    if (!has_letter || span_is_number(word) || tokens->kind == TOKEN_RELATION)
        return NULL;
    if (memchr(word.text, ':', word.length) && (tokens->kind == TOKEN_LABEL || tokens->kind == TOKEN_OTHER))
        return "a colon ends the label of a row";
    if (isdigit((unsigned char)*word.text) || *word.text == '.')
        return "what starts with a digit or a point is a number";
    if (tokens->kind == TOKEN_SIGN && tokens->word.text > word.text)
        return "a hyphen is a minus sign";
    return NULL;
}

/* As in "s: S1 :: x:1 y:2". */
static bool at_ordered_set(const lp_tokens *tokens) {
    return tokens->kind == TOKEN_LABEL && span_is_any(tokens->word, "S1 S2") && tokens->next < tokens->end &&
           *tokens->next == ':';
}

proxilp_error *lp_expected(const lp_tokens *tokens, const char *what) {
    if (tokens->kind == TOKEN_END)
        return ERROR_AT(tokens->where, SYNTAX, "the file is cut short: it ends without End");
    if (tokens->kind == TOKEN_QUADRATIC || tokens->kind == TOKEN_TIMES)
        return unsupported_error(tokens->where, "quadratic terms", tokens->word);
    if (tokens->kind == TOKEN_ARROW)
        return unsupported_error(tokens->where, "indicator constraints", tokens->word);
    if (at_ordered_set(tokens))
        return unsupported_error(tokens->where, ORDERED_SETS, tokens->word);
    name_span word = lp_word_around(tokens);
    const char *reason = why_not_a_name(tokens, word);
    if (reason)
        return ERROR_AT(tokens->where, SYNTAX,
                        "'%.*s' cannot be a name in LP, where %s; rename it, or use MPS", SHOWN(word),
                        reason);
    return ERROR_AT(tokens->where, SYNTAX, "expected %s, not '%.*s'", what, SHOWN(tokens->word));
}

/* Pasted text brings characters that look like a space or a minus, and would fuse two terms into one name. */
proxilp_error *lp_check_column_name(const lp_tokens *tokens) {
    name_span name = tokens->word;
    if (memmem(name.text, name.length, "\u2212", 3))
        return ERROR_AT(tokens->where, SYNTAX, "'%.*s' holds a typographic minus; write -", SHOWN(name));
    if (span_has_odd_space(name))
        return ERROR_AT(tokens->where, SYNTAX, "'%.*s' holds a character that no name may have", SHOWN(name));
    return NULL;
}

/* Its statements end in a semicolon, and its sense is written like a label. */
proxilp_error *lp_refuse_lp_solve(const proxilp_text *text) {
    bool has_label = false, has_semicolon = false;
    for (lp_tokens tokens = lp_tokens_open(text); tokens.kind != TOKEN_END; lp_advance(&tokens)) {
        if (tokens.kind == TOKEN_LABEL &&
            span_is_any(tokens.word, "max min maximize minimize maximise minimise"))
            has_label = true;
        has_semicolon = tokens.word.text[tokens.word.length - 1] == ';';
        if (has_label && has_semicolon)
            break;
    }
    if (!has_semicolon || !(has_label || lp_recognise(text)))
        return NULL;
    return proxilp_error_new(PROXILP_ERROR_UNKNOWN_FORMAT,
                             "%s: this is lp_solve's format, not the CPLEX LP format; "
                             "'lp_solve -parse FILE -wfmps NEW' writes it as MPS",
                             proxilp_text_name(text));
}
