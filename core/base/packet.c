#include "core/base/packet.h"

#include "core/base/array.h"

static size_t padded(size_t bytes) {
    return (bytes + sizeof(double) - 1) & ~(sizeof(double) - 1);
}

void *packet_extend(packet *p, size_t bytes) {
    p->failed = p->failed || !array_reserve((void *)&p->bytes, &p->capacity, p->size + padded(bytes), 1);
    if (p->failed)
        return NULL;
    char *piece = p->bytes + p->size;
    memset(piece + bytes, 0, padded(bytes) - bytes);
    p->size += padded(bytes);
    return piece;
}

void packet_put(packet *p, const void *items, size_t bytes) {
    void *piece = packet_extend(p, bytes);
    if (piece && bytes > 0)
        memcpy(piece, items, bytes);
}

void *packet_take(packet *p, size_t bytes) {
    size_t left = p->size - p->taken;
    p->failed = p->failed || !p->bytes || bytes > left || padded(bytes) > left;
    if (p->failed)
        return NULL;
    p->taken += padded(bytes);
    return p->bytes + p->taken - padded(bytes);
}

void packet_get(packet *p, void *items, size_t bytes) {
    const void *piece = packet_take(p, bytes);
    if (bytes == 0)
        return;
    if (piece)
        memcpy(items, piece, bytes);
    else
        memset(items, 0, bytes);
}
