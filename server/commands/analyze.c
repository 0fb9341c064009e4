#include "api/output.h"
#include "server/commands/commands.h"
#include "server/commands/invocation.h"

static const command_syntax syntax = {
    .usage = "Usage: proxilp analyze FILE... [FLAGS]\n\n"
             "Prints the structure of a model, and the method that a solve would try first.",
    .json_help = "print the analysis object alone"};

static proxilp_error *analyze(invocation *invocation, void *context) {
    (void)context;
    const api_request *request = &invocation->request;
    proxilp_analysis *analysis = NULL;
    proxilp_error *error = proxilp_analyze(request->model, request->options, &analysis);
    if (!error && (!api_write_analysis(stdout, request->model, analysis) || putchar('\n') == EOF))
        error = write_failure("standard output");
    proxilp_analysis_free(analysis);
    return error;
}

int command_analyze(int argc, char **argv) {
    return invocation_run(argc, argv, &syntax, analyze, NULL);
}
