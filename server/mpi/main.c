/* proxilp-mpi: rank 0 runs the command, and alone reads files and prints. The others do what it sends them.
 */
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/decision/parcel_service.h"
#include "core/proximity/remote/serve.h"
#include "proxilp.h"
#include "server/commands/commands.h"
#include "server/commands/watch.h"
#include "server/mpi/transport.h"

typedef struct {
    int argc;
    char **argv;
    double started;
} command_line;

static void print_help(FILE *out) {
    fputs("proxilp-mpi runs one solve or one evaluation on many processes.\n\n"
          "Usage: mpirun -n N proxilp-mpi solve FILE... [FLAGS]\n"
          "       mpirun -n N proxilp-mpi evaluate FILE... --plan PLAN [FLAGS]\n\n"
          "The flags are those of proxilp; 'proxilp-mpi COMMAND --help' lists them.\n",
          out);
}

static int configure(ranks *ranks, int threads, bool logs) {
    transport_configure(ranks, threads, logs);
    return transport_threads(ranks);
}

static int lead(ranks *ranks, const command_line *line) {
    team team = {ranks, line->started, configure, transport_exit};
    const char *word = line->argv[1];
    if (!word) {
        print_help(stderr);
        return EXIT_BAD_INPUT;
    }
    if (strcmp(word, "solve") == 0)
        return command_solve_in_team(line->argc - 1, line->argv + 1, &team);
    if (strcmp(word, "evaluate") == 0)
        return command_evaluate_in_team(line->argc - 1, line->argv + 1, &team);
    if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0 || strcmp(word, "help") == 0) {
        print_help(stdout);
    } else if (strcmp(word, "--version") == 0 || strcmp(word, "-v") == 0) {
        printf("proxilp-mpi %s\n", proxilp_version());
    } else {
        fprintf(stderr, "proxilp: unknown command '%s'; proxilp-mpi has 'solve' and 'evaluate'\n", word);
        return EXIT_BAD_INPUT;
    }
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

/* glibc keeps freed memory only once it has seen large blocks freed, as in reading a model. These ranks read
 * none, and would give their pages back after each small solve. */
static void keep_freed_memory(void) {
    enum { LARGE_BYTES = 8 << 20 };
    mallopt(M_MMAP_THRESHOLD, LARGE_BYTES);
    mallopt(M_TRIM_THRESHOLD, 2 * LARGE_BYTES);
}

static int follow(ranks *ranks) {
    keep_freed_memory();
    for (message order; ranks->receive(ranks, true, &order) && order.topic != TOPIC_END;) {
        if (order.topic == TOPIC_DECISION)
            parcel_serve(ranks, &order, transport_threads(ranks));
        else if (order.topic == TOPIC_TREE)
            remote_serve_tree(ranks, &order, transport_threads(ranks));
        free(order.bytes);
    }
    return EXIT_SUCCESS;
}

static int take_part(ranks *ranks, void *line) {
    return ranks->own == 0 ? lead(ranks, line) : follow(ranks);
}

int main(int argc, char **argv) {
    /* A launcher signals every rank, and often twice. All threads inherit this mask, so only the watcher on
     * rank 0 takes notice. */
    sigset_t signals = watch_signals(true);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    transport_run(take_part, &(command_line){argc, argv, watch_clock()});
}
