/* The protocol by which AMPL, Pyomo and JuMP call a solver: STUB.nl in, STUB.sol out. */
#ifndef PROXILP_SERVER_AMPL_H
#define PROXILP_SERVER_AMPL_H

#include "api/request.h"
#include "core/formats/nl.h"

/* `arguments` are those after -AMPL, and end in NULL. Returns the exit status. */
int command_ampl(const char *stub, char **arguments);

/* ampl_options.c */

typedef struct {
    api_setting *settings;
    int count;
    char *text; /* holds their names and values */
} ampl_options;

/* Those of $proxilp_options, then the arguments. Release them after an error too. */
proxilp_error *ampl_options_read(char **arguments, ampl_options *options);
void ampl_options_release(ampl_options *options);
void ampl_options_list(FILE *out);

/* ampl_sol.c */

void ampl_write_result(FILE *out, const nl_header *header, const proxilp_result *result);
void ampl_write_failure(FILE *out, const nl_header *header, const proxilp_error *error);

#endif
