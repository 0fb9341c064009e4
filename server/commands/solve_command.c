#include <math.h>
#include <unistd.h>

#include "api/output.h"
#include "server/commands/checkpoint.h"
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

typedef struct {
    const team *team; /* NULL in one process */
    double started;   /* reading counts towards the time limit */
    invocation *invocation;
    checkpoint *checkpoint; /* in place of the invocation's output, or NULL */
} solve_run;

static bool write_output(void *context, FILE *out, const proxilp_result *result) {
    const invocation *invocation = context;
    const proxilp_model *model = invocation->request.model;
    if (invocation->format == JSON)
        return write_json(out, model, result, API_VALUES);
    if (invocation->request.plan)
        return api_write_scenario_costs(out, proxilp_result_report(result));
    return (invocation->format == CSV ? api_write_csv : api_write_sol)(out, model, result);
}

static bool store(const solve_run *run, const proxilp_result *result) {
    invocation *invocation = run->invocation;
    if (invocation->output)
        return write_output(invocation, invocation->output, result) && fflush(invocation->output) == 0;
    /* A run that was stopped before it had checked its start must not erase it. */
    bool keeps_start = invocation->output_is_start && proxilp_result_status(result) == PROXILP_UNKNOWN;
    return !run->checkpoint || keeps_start || checkpoint_finish(run->checkpoint, result);
}

/* Scenarios that go to a file of their own are left out of standard output. */
static bool writes_scenario_costs(const invocation *invocation) {
    return invocation->request.plan && invocation->output_name && invocation->format == CSV;
}

static proxilp_error *report(const solve_run *run, const proxilp_result *result) {
    const invocation *invocation = run->invocation;
    /* The file comes first, since a reader of standard output may leave early and end this process. */
    proxilp_error *error = store(run, result) ? NULL : write_failure(invocation->output_name);
    if (invocation->json)
        write_json(stdout, invocation->request.model, result,
                   writes_scenario_costs(invocation) ? API_SUMMARY : API_VALUES);
    else
        summary_print(invocation->output == stdout ? stderr : stdout, &invocation->request, result);
    return error;
}

static void report_and_exit(void *context, const proxilp_result *result) {
    const solve_run *run = context;
    int status = invocation_conclude(run->invocation, report(run, result));
    if (run->team)
        run->team->exit(run->team->ranks, status);
    _exit(status);
}

static void keep_plan(void *context, const proxilp_result *result) {
    const solve_run *run = context;
    if (run->checkpoint)
        checkpoint_offer(run->checkpoint, result);
}

static proxilp_error *prepare_team(solve_run *run) {
    invocation *invocation = run->invocation;
    if (invocation->output_name && !invocation->output &&
        !(run->checkpoint = checkpoint_new(invocation->output_name, write_output, invocation)))
        return unwritable_output(invocation->output_name);
    proxilp_options *options = invocation->request.options;
    int threads = run->team->configure(run->team->ranks, (int)proxilp_options_get(options, "threads"),
                                       proxilp_options_get(options, "log") != 0);
    return proxilp_options_set_number(options, "threads", threads);
}

static proxilp_error *solve(invocation *invocation, void *context) {
    solve_run *run = context;
    run->invocation = invocation;
    proxilp_options *options = invocation->request.options;
    double left = proxilp_options_get(options, "time_limit") - (watch_clock() - run->started);
    proxilp_result *result = NULL;
    proxilp_error *error = proxilp_options_set_number(options, "time_limit", fmax(left, 0));
    if (!error && writes_scenario_costs(invocation))
        error = proxilp_options_set_number(options, "scenario_costs", 1);
    if (!error && run->team)
        error = prepare_team(run);
    watch_orders orders = {report_and_exit, keep_plan, run, run->team ? run->team->ranks : NULL};
    if (!error)
        error = watch_run(&invocation->request, orders, &result);
    if (!error)
        error = report(run, result);
    checkpoint_free(run->checkpoint);
    proxilp_result_free(result);
    return error;
}

int command_solve(int argc, char **argv) {
    return invocation_run(argc, argv, &syntax, solve, &(solve_run){.started = watch_clock()});
}

int command_evaluate(int argc, char **argv) {
    return invocation_run(argc, argv, &evaluation_syntax, solve, &(solve_run){.started = watch_clock()});
}

static int run_in_team(int argc, char **argv, command_syntax own, const char *usage, const team *team) {
    own.usage = usage;
    own.replaces_output = true;
    return invocation_run(argc, argv, &own, solve, &(solve_run){.team = team, .started = team->started});
}

int command_solve_in_team(int argc, char **argv, const team *team) {
    return run_in_team(
        argc, argv, syntax,
        "Usage: mpirun -n N proxilp-mpi solve FILE... [FLAGS]\n\n"
        "Solves a model on N processes. --threads is for each, and -o gets each better plan as it comes.",
        team);
}

int command_evaluate_in_team(int argc, char **argv, const team *team) {
    return run_in_team(argc, argv, evaluation_syntax,
                       "Usage: mpirun -n N proxilp-mpi evaluate FILE... --plan PLAN [FLAGS]\n\n"
                       "Prices a stored plan in each scenario, on N processes. --threads is for each.",
                       team);
}
