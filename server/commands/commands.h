/* The commands of the binary. Each takes its own name in argv[0], and returns the exit status. */
#ifndef PROXILP_SERVER_COMMANDS_H
#define PROXILP_SERVER_COMMANDS_H

#include "server/base/exit_status.h"

int command_solve(int argc, char **argv);
int command_evaluate(int argc, char **argv);
int command_analyze(int argc, char **argv);
int command_convert(int argc, char **argv);

#endif
