#include <math.h>
#include <unistd.h>

#include "api/output.h"
#include "server/commands/commands.h"
#include "server/commands/invocation.h"
#include "server/commands/summary.h"
#include "server/commands/watch.h"

static const char *const formats[] = {"json", "csv", "sol", NULL};
enum { JSON, CSV, SOL };

static const command_syntax syntax = {
    .usage = "Usage: proxilp solve FILE... [FLAGS]\n\n"
             "Solves a model in this process. Ctrl-C stops the search and prints the best point so far.",
    .json_help = "print the result object alone, in place of the summary",
    .formats = formats,
    .output_help = "write the whole solution: .json, .csv or .sol",
    .solution_flag = "--start",
    .solution_help = "start from this solution: .json, .csv or .sol"};

static const char *const evaluation_formats[] = {"json", "csv", NULL};

static const command_syntax evaluation_syntax = {
    .usage =
        "Usage: proxilp evaluate FILE... --plan PLAN [FLAGS]\n\n"
        "Holds the first stage at a stored plan, and says what it costs in each scenario and where it fails.",
    .json_help = "print the result object alone, in place of the summary",
    .formats = evaluation_formats,
    .output_help = "write the result (.json), or each scenario's cost (.csv)",
    .solution_flag = "--plan",
    .solution_help = "a solution (.json, .csv or .sol), whose later stages are ignored",
    .evaluates = true};

static bool write_json(FILE *out, const proxilp_model *model, const proxilp_result *result,
                       api_detail detail) {
    return api_write_result(out, model, result, detail) && fputc('\n', out) != EOF;
}

static bool write_output(const invocation *invocation, const proxilp_result *result) {
    const proxilp_model *model = invocation->request.model;
    FILE *out = invocation->output;
    if (invocation->format == JSON)
        return write_json(out, model, result, API_VALUES);
    if (invocation->request.plan)
        return api_write_scenario_costs(out, proxilp_result_report(result));
    return (invocation->format == CSV ? api_write_csv : api_write_sol)(out, model, result);
}

/* Scenarios that go to a file of their own are left out of standard output. */
static bool writes_scenario_costs(const invocation *invocation) {
    return invocation->request.plan && invocation->output && invocation->format == CSV;
}

static proxilp_error *report(const invocation *invocation, const proxilp_result *result) {
    proxilp_error *error = NULL;
    /* The file comes first, since a reader of standard output may leave early and end this process. */
    if (invocation->output && (!write_output(invocation, result) || fflush(invocation->output) != 0))
        error = write_failure(invocation->output_name);
    if (invocation->json)
        write_json(stdout, invocation->request.model, result,
                   writes_scenario_costs(invocation) ? API_SUMMARY : API_VALUES);
    else
        summary_print(invocation->output == stdout ? stderr : stdout, &invocation->request, result);
    return error;
}

static void report_and_exit(void *invocation, const proxilp_result *result) {
    _exit(invocation_conclude(invocation, report(invocation, result)));
}

static proxilp_error *solve(invocation *invocation, void *started) {
    proxilp_options *options = invocation->request.options;
    double left = proxilp_options_get(options, "time_limit") - (watch_clock() - *(const double *)started);
    proxilp_result *result = NULL;
    proxilp_error *error = proxilp_options_set_number(options, "time_limit", fmax(left, 0));
    if (!error && writes_scenario_costs(invocation))
        error = proxilp_options_set_number(options, "scenario_costs", 1);
    if (!error)
        error = watch_run(&invocation->request, report_and_exit, invocation, &result);
    if (!error)
        error = report(invocation, result);
    proxilp_result_free(result);
    return error;
}

int command_solve(int argc, char **argv) {
    double started = watch_clock(); /* reading counts towards the time limit */
    return invocation_run(argc, argv, &syntax, solve, &started);
}

int command_evaluate(int argc, char **argv) {
    double started = watch_clock();
    return invocation_run(argc, argv, &evaluation_syntax, solve, &started);
}
