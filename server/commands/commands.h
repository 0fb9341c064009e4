/* The commands of the binary. Each takes its own name in argv[0], and returns the exit status. */
#ifndef PROXILP_SERVER_COMMANDS_H
#define PROXILP_SERVER_COMMANDS_H

#include "core/base/ranks.h"
#include "server/base/exit_status.h"

int command_solve(int argc, char **argv);
int command_evaluate(int argc, char **argv);
int command_analyze(int argc, char **argv);
int command_convert(int argc, char **argv);

/* The processes that a command leads. */
typedef struct {
    ranks *ranks;
    double started; /* by watch_clock */
    /* Passes two options on to all ranks, and returns the threads of this one. */
    int (*configure)(ranks *ranks, int threads, bool logs);
    /* Ends all ranks, from any thread. */
    void (*exit)(ranks *ranks, int status);
} team;

int command_solve_in_team(int argc, char **argv, const team *team);
int command_evaluate_in_team(int argc, char **argv, const team *team);

#endif
