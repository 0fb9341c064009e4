/* MPI counts bytes in an int, so a long message goes as a heading and then in pieces. */
#include "server/mpi/wire.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { PIECE_BYTES = 16 << 20 };

typedef struct {
    size_t size;
    int tag;
} heading;

typedef struct outgoing {
    struct outgoing *next;
    MPI_Request request;
    char bytes[];
} outgoing;

void wire_fail(const char *reason) {
    fprintf(stderr, "proxilp: %s\n", reason);
    MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    _Exit(EXIT_FAILURE);
}

static void *allocate(size_t size) {
    void *bytes = malloc(size > 0 ? size : 1);
    if (!bytes)
        wire_fail("out of memory for a message between ranks");
    return bytes;
}

static int piece_at(size_t done, size_t size) {
    return size - done < PIECE_BYTES ? (int)(size - done) : PIECE_BYTES;
}

static void post(outbox *outbox, int to, int tag, const void *bytes, int size) {
    outgoing *posted = allocate(sizeof *posted + (size_t)size);
    if (size > 0)
        memcpy(posted->bytes, bytes, (size_t)size);
    MPI_Isend(posted->bytes, size, MPI_BYTE, to, tag, MPI_COMM_WORLD, &posted->request);
    posted->next = NULL;
    *(outbox->first ? &outbox->last->next : &outbox->first) = posted;
    outbox->last = posted;
}

void wire_send(outbox *outbox, int to, int tag, const void *bytes, size_t size) {
    if (size <= PIECE_BYTES) {
        post(outbox, to, tag, bytes, (int)size);
        return;
    }
    post(outbox, to, TAG_LONG, &(heading){size, tag}, sizeof(heading));
    for (size_t done = 0; done < size; done += PIECE_BYTES)
        post(outbox, to, TAG_PIECE, (const char *)bytes + done, piece_at(done, size));
}

/* The test of one request moves them all, so it stops at the first that is not done. */
bool wire_flush(outbox *outbox) {
    for (int is_done = true; outbox->first && is_done;) {
        outgoing *posted = outbox->first;
        MPI_Test(&posted->request, &is_done, MPI_STATUS_IGNORE);
        if (is_done) {
            outbox->first = posted->next;
            free(posted);
        }
    }
    return !outbox->first;
}

static void take(int from, int tag, void *bytes, int size) {
    MPI_Recv(bytes, size, MPI_BYTE, from, tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
}

static message take_long(int from) {
    heading whole;
    take(from, TAG_LONG, &whole, sizeof whole);
    char *bytes = allocate(whole.size);
    for (size_t done = 0; done < whole.size; done += PIECE_BYTES)
        take(from, TAG_PIECE, bytes + done, piece_at(done, whole.size));
    return (message){from, (topic)whole.tag, whole.size, bytes};
}

bool wire_receive(message *received) {
    MPI_Status status;
    int has_come = false, size;
    /* Open MPI reads the network after it has looked, so only a second probe sees what has just come. */
    for (int probe = 0; probe < 2 && !has_come; probe++)
        MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &has_come, &status);
    if (!has_come)
        return false;
    if (status.MPI_TAG == TAG_LONG) {
        *received = take_long(status.MPI_SOURCE);
        return true;
    }
    MPI_Get_count(&status, MPI_BYTE, &size);
    *received = (message){status.MPI_SOURCE, (topic)status.MPI_TAG, (size_t)size, allocate((size_t)size)};
    take(status.MPI_SOURCE, status.MPI_TAG, received->bytes, size);
    return true;
}
