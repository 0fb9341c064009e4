/* Finds the members of a JSON object that we wrote ourselves, without parsing their values. Numbers keep
 * every digit, and a large value costs one pass over its bytes. Malformed text only ends the search. */
#ifndef PROXILP_SERVER_JSON_MEMBERS_H
#define PROXILP_SERVER_JSON_MEMBERS_H

#include "server/base/strbuf.h"

typedef struct {
    const char *data;
    size_t size;
} span;

/* NULL gives the empty span. */
span span_of(const char *text);
bool span_is(span text, const char *word);

typedef struct {
    span key; /* without its quotes */
    span value;
    span whole;
} json_member;

/* Start with the object in `rest`, and call until false. */
bool member_next(span *rest, json_member *member);
/* The text of a member's value; its data is NULL when there is none. */
span member_value(span object, const char *key);
/* Appends the object with the value of one member replaced, if it has that member. */
void member_replace(strbuf *out, span object, const char *key, const char *value);

/* The text up to the comma or bracket that ends an array's element. Its data is NULL if the text ends first.
 */
span element_at(span text);

#endif
