#include "core/base/scratch.h"

#include "core/base/array.h"

enum { FIRST_CHUNK_BYTES = 1 << 14, DOUBLING_ENDS_AT = 1 << 25 };

typedef struct scratch_chunk {
    struct scratch_chunk *next;
    size_t bytes;
    _Alignas(16) char data[];
} chunk;

void *scratch_take_slowly(scratch *s, size_t bytes) {
    chunk *current = s->top.chunk;
    chunk **place = current ? &current->next : &s->first;
    if (!*place || (*place)->bytes < bytes) {
        size_t usual = current ? 2 * current->bytes : FIRST_CHUNK_BYTES;
        usual = usual > DOUBLING_ENDS_AT ? DOUBLING_ENDS_AT : usual;
        size_t size = bytes > usual ? bytes : usual;
        chunk *made = array_new(1, sizeof *made + size);
        if (!made) {
            s->failed = true;
            return NULL;
        }
        made->next = *place;
        made->bytes = size;
        *place = made;
    }
    chunk *c = *place;
    s->top = (scratch_mark){c, c->data + bytes, c->data + c->bytes};
    return c->data;
}

void scratch_free(scratch *s) {
    for (chunk *c = s->first, *next; c; c = next) {
        next = c->next;
        free(c);
    }
    *s = (scratch){0};
}
