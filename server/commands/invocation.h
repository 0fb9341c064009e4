/* What the commands that take a model share: their arguments, loading, and the output file. */
#ifndef PROXILP_SERVER_INVOCATION_H
#define PROXILP_SERVER_INVOCATION_H

#include "api/request.h"

typedef struct {
    const char *usage;          /* the top of the help */
    const char *json_help;      /* NULL when the command has no --json */
    const char *const *formats; /* that -o can write, ending in NULL; NULL when there is no -o */
    const char *output_help;
    bool needs_output;
    const char *solution_flag, *solution_help; /* of the flag that names a stored solution, or NULL */
    bool evaluates;                            /* that solution is the plan, and required */
    bool replaces_output; /* a regular file is not opened, but left for the action to replace */
} command_syntax;

typedef struct {
    api_request request;
    bool json;
    FILE *output;            /* NULL without -o, and for a file that is to be replaced */
    const char *output_name; /* NULL without -o */
    bool output_is_start;
    int format; /* its place in the syntax's list */
} invocation;

/* Reads the arguments, loads the model, opens the output, runs the action and cleans up. Prints any error,
 * and returns the exit status. */
int invocation_run(int argc, char **argv, const command_syntax *syntax,
                   proxilp_error *(*action)(invocation *invocation, void *context), void *context);

/* Closes the output and flushes standard output. Prints the error, or one of its own, and returns the exit
 * status. */
int invocation_conclude(invocation *invocation, proxilp_error *error);

/* Both give the reason in errno: as bad usage before the work, and as PROXILP_ERROR_IO after it. */
proxilp_error *unwritable_output(const char *path);
proxilp_error *write_failure(const char *name);

#endif
