#include "server/base/json_members.h"

#include <string.h>

span span_of(const char *text) {
    return (span){text, text ? strlen(text) : 0};
}

bool span_is(span text, const char *word) {
    return text.data && text.size == strlen(word) && memcmp(text.data, word, text.size) == 0;
}

/* The position of the quote that closes the string opened at `at`, or the end of the text. */
static size_t closing_quote(span text, size_t at) {
    for (at++; at < text.size && text.data[at] != '"'; at++)
        at += text.data[at] == '\\';
    return at < text.size ? at : text.size;
}

static size_t value_end(span text, size_t at) {
    for (size_t depth = 0; at < text.size; at++) {
        char c = text.data[at];
        if (c == '"')
            at = closing_quote(text, at);
        else if (c == '{' || c == '[')
            depth++;
        else if (depth == 0 && (c == ',' || c == '}' || c == ']'))
            return at;
        else if (c == '}' || c == ']')
            depth--;
    }
    return text.size;
}

bool member_next(span *rest, json_member *member) {
    const char *quote = rest->size ? memchr(rest->data, '"', rest->size) : NULL;
    if (!quote)
        return false;
    size_t open = (size_t)(quote - rest->data), close = closing_quote(*rest, open), start = close + 1;
    while (start < rest->size && (rest->data[start] == ':' || rest->data[start] == ' '))
        start++;
    size_t end = value_end(*rest, start);
    if (end >= rest->size)
        return false;
    member->key = (span){quote + 1, close - open - 1};
    member->value = (span){rest->data + start, end - start};
    member->whole = (span){quote, end - open};
    *rest = (span){rest->data + end, rest->size - end};
    return true;
}

span member_value(span object, const char *key) {
    for (json_member member; member_next(&object, &member);)
        if (span_is(member.key, key))
            return member.value;
    return (span){0};
}

void member_replace(strbuf *out, span object, const char *key, const char *value) {
    span old = member_value(object, key);
    if (!old.data) {
        strbuf_add(out, object.data, object.size);
        return;
    }
    size_t before = (size_t)(old.data - object.data);
    strbuf_add(out, object.data, before);
    strbuf_puts(out, value);
    strbuf_add(out, old.data + old.size, object.size - before - old.size);
}

span element_at(span text) {
    size_t end = value_end(text, 0);
    return end < text.size ? (span){text.data, end} : (span){0};
}
