#include "api/output.h"
#include "server/commands/commands.h"
#include "server/commands/invocation.h"

static const char *const formats[] = {"mps", "lp", "json", NULL};
enum { MPS, LP, JSON };

static const command_syntax syntax = {
    .usage = "Usage: proxilp convert FILE... -o OUT [FLAGS]\n\n"
             "Writes the flat program, with every scenario spelled out. Of the options of a solve, --sense,\n"
             "--normalize-probabilities, --cvar and --cvar-weight change what is written.",
    .formats = formats,
    .output_help = "the file to write: .mps, .lp or .json; - is standard output",
    .needs_output = true};

static proxilp_error *write_model(const invocation *invocation, const proxilp_model *model) {
    FILE *out = invocation->output;
    if (invocation->format == JSON)
        return api_write_model(out, model) && fputc('\n', out) != EOF
                   ? NULL
                   : write_failure(invocation->output_name);
    return proxilp_error_at((invocation->format == MPS ? proxilp_write_mps : proxilp_write_lp)(model, out),
                            "%s", invocation->output_name);
}

static proxilp_error *convert(invocation *invocation, void *context) {
    (void)context;
    proxilp_model *model = invocation->request.model;
    const proxilp_options *options = invocation->request.options;
    if (proxilp_options_get(options, "sense") >= 0)
        proxilp_model_set_sense(model, (proxilp_sense)proxilp_options_get(options, "sense"));
    if (proxilp_options_get(options, "normalize_probabilities") != 0)
        proxilp_model_normalize_probabilities(model);
    for (int k = 0; k < proxilp_model_warning_count(model); k++)
        fprintf(stderr, "proxilp: warning: %s\n", proxilp_model_warning(model, k));
    if (proxilp_options_get(options, "fix") != 0)
        fputs("proxilp: warning: `fix` is an option of a solve, and is not written\n", stderr);

    proxilp_model *flat;
    proxilp_error *error = proxilp_model_equivalent(model, options, &flat);
    if (!error)
        error = write_model(invocation, flat ? flat : model);
    proxilp_model_free(flat);
    return error;
}

int command_convert(int argc, char **argv) {
    return invocation_run(argc, argv, &syntax, convert, NULL);
}
