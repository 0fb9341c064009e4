/* The bytes of a message between processes of one build. They are taken in the order and in the pieces in
 * which they were put. All zero is an empty packet; free(packet.bytes) releases it. */
#ifndef PROXILP_BASE_PACKET_H
#define PROXILP_BASE_PACKET_H

#include "core/base/ranks.h"

typedef struct {
    char *bytes;
    size_t size, capacity, taken;
    bool failed; /* memory was short, or a take went past the end; so several can be checked at once */
} packet;

/* Room for a piece, until the next is added. Pieces are aligned for a double. NULL on failure. */
void *packet_extend(packet *p, size_t bytes);
void packet_put(packet *p, const void *items, size_t bytes);
/* The next piece, where it lies. NULL on failure. */
void *packet_take(packet *p, size_t bytes);
/* Copies the next piece, or zeros on failure. */
void packet_get(packet *p, void *items, size_t bytes);

#define PACKET_PUT(p, value) packet_put(p, &(value), sizeof(value))
#define PACKET_GET(p, value) packet_get(p, &(value), sizeof(value))
#define PACKET_PUT_ARRAY(p, items, count) packet_put(p, items, (size_t)(count) * sizeof *(items))
#define PACKET_GET_ARRAY(p, items, count) packet_get(p, items, (size_t)(count) * sizeof *(items))
#define PACKET_TAKE(p, type, count) ((type *)packet_take(p, (size_t)(count) * sizeof(type)))

/* It shares the message's bytes. */
static inline packet packet_of(const message *m) {
    return (packet){m->bytes, m->size, m->size, 0, false};
}

#endif
