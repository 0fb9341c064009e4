/* Memory that is handed out piece by piece and released at once. */
#ifndef PROXILP_STRUCTURE_ARENA_H
#define PROXILP_STRUCTURE_ARENA_H

#include <stdbool.h>
#include <stddef.h>

/* Starts as all zeros. */
typedef struct {
    struct arena_chunk *newest;
    char *next;
    size_t left, chunk_bytes;
    bool failed; /* some request got NULL, so that one test serves a run of them */
} piece_arena;

void *piece_arena_grow(piece_arena *arena, size_t bytes);
/* Takes all pieces back, and keeps the newest chunk for new ones. */
void piece_arena_reset(piece_arena *arena);
void piece_arena_release(piece_arena *arena);

/* Aligned for doubles and pointers. */
static inline void *piece_new(piece_arena *arena, size_t count, size_t size) {
    size_t bytes = (count * size + 7) & ~(size_t)7;
    if (bytes >= arena->left)
        return piece_arena_grow(arena, bytes);
    arena->left -= bytes;
    arena->next += bytes;
    return arena->next - bytes;
}

#endif
