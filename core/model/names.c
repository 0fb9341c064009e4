#include "core/model/names.h"

#include <limits.h>
#include <stdio.h>

#include "core/base/array.h"
#include "proxilp/model.h"

enum { BATCH = 64 };

void names_release(name_table *names) {
    free(names->text);
    free(names->offset);
    free(names->index.slot);
    *names = (name_table){0};
}

void names_drop_index(name_table *names) {
    free(names->index.slot);
    names->index = (hash_index){0};
    names->indexed = 0;
}

/* Every byte of a name of at most 8, by loads that overlap. */
static inline uint64_t pack(const char *name, size_t length) {
    const unsigned char *byte = (const unsigned char *)name;
    if (length < 4)
        return length ? (uint64_t)(byte[0] << 16 | byte[length / 2] << 8 | byte[length - 1]) : 0;
    uint32_t head, tail;
    memcpy(&head, name, sizeof head);
    memcpy(&tail, name + length - sizeof tail, sizeof tail);
    return (uint64_t)head << 32 | tail;
}

static inline uint32_t hash_name(const char *name, size_t length) {
    uint64_t hash = hash_mix(0, length);
    for (; length > 8; name += 8, length -= 8)
        hash = hash_mix(hash, pack(name, 8));
    return (uint32_t)hash_mix(hash, pack(name, length));
}

static size_t length_of(const name_table *names, int k) {
    return (k + 1 < names->count ? names->offset[k + 1] : names->text_size) - names->offset[k] - 1;
}

static inline bool holds(const name_table *names, int k, const char *name, size_t length) {
    if (length_of(names, k) != length)
        return false;
    const char *held = names_get(names, k);
    return length <= 8 ? pack(held, length) == pack(name, length) : memcmp(held, name, length) == 0;
}

bool names_append(name_table *names, const char *name, size_t length) {
    size_t end = names->text_size + length + 1;
    if (end > UINT32_MAX || names->count == INT_MAX - 1 ||
        !array_reserve(&names->text, &names->text_capacity, end, 1) ||
        !array_reserve(&names->offset, &names->offset_capacity, (size_t)names->count + 1, sizeof(uint32_t)))
        return false;
    memcpy(names->text + names->text_size, name, length);
    names->text[end - 1] = '\0';
    names->offset[names->count++] = (uint32_t)names->text_size;
    names->text_size = end;
    return true;
}

/* The name's slot, or the free one where it belongs. */
static hash_slot *probe(const name_table *names, const char *name, size_t length, uint32_t hash) {
    hash_slot *slot = hash_probe(&names->index, hash, NULL);
    while (slot->successor && !holds(names, slot->successor - 1, name, length))
        slot = hash_probe(&names->index, hash, slot);
    return slot;
}

int names_index(name_table *names) {
    if (!hash_reserve(&names->index, (size_t)names->count))
        return NAME_NO_MEMORY;
    while (names->indexed < names->count) {
        /* Hashing a batch first lets its cache misses overlap. */
        int batch = names->count - names->indexed < BATCH ? names->count - names->indexed : BATCH;
        uint32_t hash[BATCH];
        size_t length[BATCH];
        for (int k = 0; k < batch; k++) {
            const char *name = names_get(names, names->indexed + k);
            length[k] = length_of(names, names->indexed + k);
            hash[k] = hash_name(name, length[k]);
            __builtin_prefetch(hash_home(&names->index, hash[k]));
        }
        for (int k = 0; k < batch; k++) {
            hash_slot *slot = probe(names, names_get(names, names->indexed), length[k], hash[k]);
            if (slot->successor)
                return names->indexed;
            *slot = (hash_slot){hash[k], ++names->indexed};
        }
    }
    return NAME_MISSING;
}

int names_find(const name_table *names, const char *name, size_t length) {
    return names->index.size ? probe(names, name, length, hash_name(name, length))->successor - 1
                             : NAME_MISSING;
}

/* A look-up misses the cache three times in a row: slot, offset, text. Each pass prefetches for the next. */
static void find_batch(const name_table *names, int count, const name_span *wanted, int *found) {
    uint32_t hash[BATCH];
    for (int k = 0; k < count; k++) {
        hash[k] = hash_name(wanted[k].text, wanted[k].length);
        __builtin_prefetch(hash_home(&names->index, hash[k]));
    }
    for (int k = 0; k < count; k++) {
        found[k] = hash_probe(&names->index, hash[k], NULL)->successor - 1;
        if (found[k] >= 0)
            __builtin_prefetch(&names->offset[found[k]]);
    }
    for (int k = 0; k < count; k++)
        if (found[k] >= 0)
            __builtin_prefetch(names_get(names, found[k]));
    for (int k = 0; k < count; k++)
        if (found[k] >= 0 && !holds(names, found[k], wanted[k].text, wanted[k].length))
            found[k] = names_find(names, wanted[k].text, wanted[k].length);
}

void names_find_many(const name_table *names, int count, const name_span *wanted, int *found) {
    for (int k = 0; !names->index.size && k < count; k++)
        found[k] = NAME_MISSING;
    for (int k = 0; names->index.size && k < count; k += BATCH)
        find_batch(names, count - k < BATCH ? count - k : BATCH, wanted + k, found + k);
}

int names_intern(name_table *names, const char *name, size_t length) {
    if (names->indexed < names->count && names_index(names) == NAME_NO_MEMORY)
        return NAME_NO_MEMORY;
    if (!hash_reserve(&names->index, (size_t)names->count + 1))
        return NAME_NO_MEMORY;
    uint32_t hash = hash_name(name, length);
    hash_slot *slot = probe(names, name, length, hash);
    if (!slot->successor) {
        if (!names_append(names, name, length))
            return NAME_NO_MEMORY;
        names->indexed = names->count;
        *slot = (hash_slot){hash, names->count};
    }
    return slot->successor - 1;
}

/* The bytes of the character at the front, or 0 when it is malformed or a control. */
static int printable_length(const char *text) {
    const unsigned char *byte = (const unsigned char *)text;
    if (byte[0] < 0x80)
        return byte[0] >= ' ' && byte[0] != 0x7f;
    if (byte[0] < 0xc2 || byte[0] > 0xf4)
        return 0;
    int length = 2 + (byte[0] >= 0xe0) + (byte[0] >= 0xf0);
    uint32_t code = byte[0] & (0x7fU >> length);
    for (int k = 1; k < length; k++) {
        if ((byte[k] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (byte[k] & 0x3fU);
    }
    static const uint32_t first_code[] = {0, 0, 0x80, 0x800, 0x10000};
    bool surrogate = code >= 0xd800 && code < 0xe000;
    return code >= first_code[length] && code <= 0x10ffff && !surrogate ? length : 0;
}

static size_t printable_prefix(const char *text) {
    size_t size = 0;
    for (int length; (length = printable_length(text + size)) > 0;)
        size += (size_t)length;
    return size;
}

bool is_printable(const char *text) {
    return text[printable_prefix(text)] == '\0';
}

void make_printable(char *text) {
    for (text += printable_prefix(text); *text; text += printable_prefix(text))
        *text = '?';
}

const char *names_take(name_table *names, const char *name) {
    int count = names->count, found = names_intern(names, name, strlen(name));
    for (int copy = 2; found >= 0 && found < count; copy++) {
        char *numbered;
        if (asprintf(&numbered, "%s_%d", name, copy) < 0)
            return NULL;
        found = names_intern(names, numbered, strlen(numbered));
        free(numbered);
    }
    return found >= 0 ? names_get(names, found) : NULL;
}

bool names_add_message(name_table *names, const char *format, va_list arguments) {
    char text[2 * PROXILP_NAME_SIZE];
    vsnprintf(text, sizeof text, format, arguments);
    make_printable(text);
    return names_intern(names, text, strlen(text)) >= 0;
}
