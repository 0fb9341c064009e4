#include "server/commands/ampl.h"

#include <math.h>
#include <unistd.h>

#include "server/commands/inputs.h"
#include "server/commands/invocation.h"
#include "server/commands/summary.h"
#include "server/commands/watch.h"

typedef struct {
    invocation invocation; /* its output is the .sol file */
    char nl[PATH_MAX], sol[PATH_MAX];
    nl_header header;
} ampl_call;

/* AMPL leaves the extension off, and Pyomo and JuMP do not. */
static proxilp_error *name_files(ampl_call *call, const char *stub) {
    int length = (int)strlen(stub);
    if (snprintf(call->sol, PATH_MAX, "%s.sol", stub) >= PATH_MAX)
        return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION, "the stub's path is too long");
    snprintf(call->nl, PATH_MAX, "%.*s.nl", length, stub);
    if (length > 3 && strcmp(stub + length - 3, ".nl") == 0 && access(call->nl, F_OK) != 0) {
        snprintf(call->nl, PATH_MAX, "%s", stub);
        snprintf(call->sol, PATH_MAX, "%.*s.sol", length - 3, stub);
    }
    return NULL;
}

static proxilp_error *read_header(const api_file *file, nl_header *header) {
    proxilp_text *text = NULL;
    proxilp_error *error = proxilp_text_decode(file->name, file->data, file->size, NULL, &text);
    if (!error && proxilp_text_format(text) != PROXILP_FORMAT_NL)
        error = proxilp_error_new(PROXILP_ERROR_UNKNOWN_FORMAT, "%s is not an .nl file", file->name);
    if (!error)
        error = nl_open(text, header).error;
    proxilp_text_free(text);
    return error;
}

/* The .sol file is opened first, so that a refusal replaces the answer of an earlier run. */
static proxilp_error *prepare(ampl_call *call, char **arguments) {
    invocation *invocation = &call->invocation;
    inputs inputs;
    ampl_options options = {0};
    proxilp_error *error = inputs_open(&inputs, (const char *[]){call->nl}, 1);
    if (!error && !(invocation->output = fopen(call->sol, "we")))
        error = write_failure(call->sol);
    if (!error)
        error = read_header(&inputs.file[0], &call->header);
    if (!error)
        error = ampl_options_read(arguments, &options);
    if (!error)
        error = api_request_load(inputs.file, inputs.count, options.settings, options.count, NULL,
                                 &invocation->request);
    ampl_options_release(&options);
    inputs_close(&inputs);
    return error;
}

static void report(ampl_call *call, const proxilp_result *result) {
    ampl_write_result(call->invocation.output, &call->header, result);
    /* A reader of standard output may leave early, and so end this process. */
    fflush(call->invocation.output);
    summary_print(stdout, &call->invocation.request, result);
}

static void report_and_exit(void *context, const proxilp_result *result) {
    ampl_call *call = context;
    report(call, result);
    _exit(invocation_conclude(&call->invocation, NULL));
}

static proxilp_error *solve(ampl_call *call, double started) {
    const api_request *request = &call->invocation.request;
    double left = proxilp_options_get(request->options, "time_limit") - (watch_clock() - started);
    proxilp_result *result = NULL;
    proxilp_error *error = proxilp_options_set_number(request->options, "time_limit", fmax(left, 0));
    if (!error)
        error = watch_run(request, (watch_orders){.surrender = report_and_exit, .context = call}, &result);
    if (!error)
        report(call, result);
    proxilp_result_free(result);
    return error;
}

int command_ampl(const char *stub, char **arguments) {
    double started = watch_clock();
    ampl_call call = {.invocation.output_name = call.sol};
    proxilp_error *error = name_files(&call, stub);
    if (!error)
        error = prepare(&call, arguments);
    if (!error)
        error = solve(&call, started);
    if (error && call.invocation.output)
        ampl_write_failure(call.invocation.output, &call.header, error);
    /* An error also fails the process, since only then does Pyomo show its message. */
    int status = invocation_conclude(&call.invocation, error);
    api_request_release(&call.invocation.request);
    return status;
}
