/* Memory that is handed out and taken back in stack order, by one thread. All zero is an empty one. */
#ifndef PROXILP_BASE_SCRATCH_H
#define PROXILP_BASE_SCRATCH_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    struct scratch_chunk *chunk;
    char *next, *end;
} scratch_mark;

typedef struct {
    scratch_mark top;
    struct scratch_chunk *first;
    bool failed; /* some request got NULL, so that several can be checked at once */
} scratch;

void *scratch_take_slowly(scratch *s, size_t bytes);
void scratch_free(scratch *s);

static inline void *scratch_take(scratch *s, size_t bytes) {
    bytes = (bytes + 15) & ~(size_t)15;
    if (!s->top.next || bytes > (size_t)(s->top.end - s->top.next))
        return scratch_take_slowly(s, bytes);
    s->top.next += bytes;
    return s->top.next - bytes;
}

static inline void *scratch_array(scratch *s, size_t count, size_t size) {
    return scratch_take(s, count * size);
}

#define SCRATCH(s, type, count) ((type *)scratch_array(s, (size_t)(count), sizeof(type)))

static inline void scratch_return(scratch *s, scratch_mark mark) {
    s->top = mark;
}

#endif
