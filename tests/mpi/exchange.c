/* Run under mpirun by tests/e2e/test_mpi.py, as `exchange echo MEGABYTES` or `exchange deaf`. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/mpi/transport.h"

enum { MOST_RANKS = 8, SIZES = 7 };

static unsigned char byte_at(size_t place, int number) {
    return (unsigned char)((place >> 24) + place % 251 + (size_t)number);
}

static void send_pattern(ranks *ranks, int to, int number, size_t size) {
    unsigned char *bytes = malloc(size + 1);
    for (size_t k = 0; k < size; k++)
        bytes[k] = byte_at(k, number);
    ranks->send(ranks, to, number % 2 ? TOPIC_TREE : TOPIC_DECISION, bytes, size);
    memset(bytes, 0, size);
    free(bytes);
}

static bool is_pattern(const message *m, int number, size_t size) {
    bool matches = m->size == size && m->topic == (number % 2 ? TOPIC_TREE : TOPIC_DECISION);
    for (size_t k = 0; k < size && matches; k++)
        matches = ((const unsigned char *)m->bytes)[k] == byte_at(k, number);
    return matches;
}

static _Noreturn void echo(ranks *ranks) {
    for (message m;; free(m.bytes)) {
        ranks->receive(ranks, true, &m);
        ranks->send(ranks, 0, m.topic, m.bytes, m.size);
    }
}

/* All messages go out before any is taken, so both directions are full at once. */
static int echoes_keep_bytes_and_order(ranks *ranks, size_t longest) {
    if (ranks->own > 0)
        echo(ranks);
    const size_t sizes[SIZES] = {1, 0, longest, 3, 100000, 16 << 20, 8};
    message m;
    if (ranks->receive(ranks, false, &m))
        return EXIT_FAILURE;
    for (int number = 0; number < SIZES; number++)
        for (int rank = 1; rank < ranks->count; rank++)
            send_pattern(ranks, rank, number, sizes[number]);
    int next[MOST_RANKS] = {0};
    for (int k = 0; k < SIZES * (ranks->count - 1); k++) {
        ranks->receive(ranks, true, &m);
        int number = next[m.from]++;
        bool matches = number < SIZES && is_pattern(&m, number, sizes[number]);
        free(m.bytes);
        if (!matches)
            return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}

/* Rank 1 never looks at its messages, and rank 0 leaves its own unread. */
static int a_deaf_rank_ends_too(ranks *ranks) {
    send_pattern(ranks, 1 - ranks->own, 0, 20 << 20);
    while (ranks->own > 0)
        pause();
    return EXIT_SUCCESS;
}

static int take_part(ranks *ranks, void *context) {
    char **argv = context;
    if (strcmp(argv[1], "deaf") == 0)
        return a_deaf_rank_ends_too(ranks);
    return echoes_keep_bytes_and_order(ranks, (strtoul(argv[2], NULL, 10) << 20) + 5);
}

int main(int argc, char **argv) {
    (void)argc;
    transport_run(take_part, argv);
}
