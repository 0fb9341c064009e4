/* Names in one arena, numbered in the order of adding, with a hash index on request. */
#ifndef PROXILP_MODEL_NAMES_H
#define PROXILP_MODEL_NAMES_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "core/base/hash.h"

/* All zeros is an empty table. A reader may also fill the first five fields itself, from malloc. */
typedef struct {
    char *text;       /* the names, each with a terminator */
    uint32_t *offset; /* of each name in `text` */
    int count;
    size_t text_size, text_capacity;
    size_t offset_capacity;
    hash_index index;
    int indexed; /* the index holds the names before this one */
} name_table;

/* Text with no terminator. */
typedef struct {
    const char *text;
    size_t length;
} name_span;

enum { NAME_MISSING = -1, NAME_NO_MEMORY = -2 };

void names_release(name_table *names);
/* Frees the index and keeps the names. */
void names_drop_index(name_table *names);

static inline const char *names_get(const name_table *names, int k) {
    return names->text + names->offset[k];
}

/* Appends without looking for a repeat. False without memory, or past 4 GB of names. */
bool names_append(name_table *names, const char *name, size_t length);
/* Indexes what has been appended. Returns the first name that repeats an earlier one, NAME_MISSING when
 * all differ, or NAME_NO_MEMORY. */
int names_index(name_table *names);
/* Among the indexed names: the number, or NAME_MISSING. */
int names_find(const name_table *names, const char *name, size_t length);
/* Many at once, which in a large table is several times faster. */
void names_find_many(const name_table *names, int count, const name_span *wanted, int *found);
/* Finds the name, or appends and indexes it; `count` tells which. May return NAME_NO_MEMORY. */
int names_intern(name_table *names, const char *name, size_t length);
/* Adds the name, or if it is there the first of NAME_2, NAME_3, ... that is not. Returns the name added,
 * which lasts until the next addition, or NULL without memory. */
const char *names_take(name_table *names, const char *name);
/* Interns a message, made printable and cut to a few thousand bytes. False without memory. */
bool names_add_message(name_table *names, const char *format, va_list arguments)
    __attribute__((format(printf, 2, 0)));

/* Whether the text is UTF-8 without control characters, and a way to make it so with question marks. */
bool is_printable(const char *text);
void make_printable(char *text);

#endif
