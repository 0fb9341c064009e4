#include "core/structure/arena.h"

#include <stdlib.h>

#include "core/base/array.h"

enum { FIRST_CHUNK_BYTES = 4096, LARGEST_CHUNK_BYTES = 32 << 20 };

struct arena_chunk {
    struct arena_chunk *older;
};

void *piece_arena_grow(piece_arena *arena, size_t bytes) {
    size_t size = arena->chunk_bytes < LARGEST_CHUNK_BYTES / 4 ? 4 * arena->chunk_bytes : LARGEST_CHUNK_BYTES;
    size = size < FIRST_CHUNK_BYTES ? FIRST_CHUNK_BYTES : size;
    size = size < bytes ? bytes : size;
    struct arena_chunk *chunk = array_new(1, sizeof *chunk + size);
    if (!chunk) {
        arena->failed = true;
        return NULL;
    }
    chunk->older = arena->newest;
    *arena = (piece_arena){chunk, (char *)(chunk + 1) + bytes, size - bytes, size, arena->failed};
    return chunk + 1;
}

static void free_chunks(struct arena_chunk *chunk) {
    for (struct arena_chunk *older; chunk; chunk = older) {
        older = chunk->older;
        free(chunk);
    }
}

void piece_arena_reset(piece_arena *arena) {
    if (!arena->newest)
        return;
    free_chunks(arena->newest->older);
    arena->newest->older = NULL;
    arena->next = (char *)(arena->newest + 1);
    arena->left = arena->chunk_bytes;
}

void piece_arena_release(piece_arena *arena) {
    free_chunks(arena->newest);
    *arena = (piece_arena){0};
}
