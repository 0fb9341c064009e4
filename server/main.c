#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "proxilp.h"
#include "server/commands/ampl.h"
#include "server/commands/commands.h"
#include "server/serve.h"
#include "server/worker/worker.h"

/* A command without a summary is internal, and is left out of the help. */
static const struct {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *summary;
} commands[] = {
    {"serve", command_serve, "run the daemon"},
    {"solve", command_solve, "solve a model in this process"},
    {"evaluate", command_evaluate, "price a stored plan on other scenarios"},
    {"analyze", command_analyze, "describe the structure of a model"},
    {"convert", command_convert, "write a model's flat program as MPS, LP or JSON"},
    {"worker", command_worker, NULL},
};
enum { COMMANDS = sizeof commands / sizeof *commands };

static void print_help(FILE *out) {
    fputs("proxilp solves stochastic integer programs exactly.\n\n"
          "Usage: proxilp COMMAND [ARGUMENTS]\n"
          "       proxilp STUB[.nl] -AMPL [NAME=VALUE]...   as Pyomo, JuMP and AMPL call it; -= lists the "
          "names\n\nCommands:\n",
          out);
    for (int k = 0; k < COMMANDS; k++)
        if (commands[k].summary)
            fprintf(out, "  %-9s %s\n", commands[k].name, commands[k].summary);
    fputs("\n'proxilp COMMAND --help' describes a command; 'proxilp --version' prints the version.\n", out);
}

static int refuse_command(const char *word) {
    const char *names[COMMANDS];
    int count = 0;
    for (int k = 0; k < COMMANDS; k++)
        if (commands[k].summary)
            names[count++] = commands[k].name;
    const char *nearest = proxilp_nearest_word(word, names, count);
    if (strchr(word, '.'))
        fprintf(stderr, "proxilp: unknown command '%s'; did you mean 'proxilp solve %s'?\n", word, word);
    else if (nearest)
        fprintf(stderr, "proxilp: unknown command '%s'; did you mean '%s'?\n", word, nearest);
    else
        fprintf(stderr, "proxilp: unknown command '%s'; 'proxilp --help' lists the commands\n", word);
    return EXIT_BAD_INPUT;
}

static int run_command(int argc, char **argv) {
    for (int k = 0; k < COMMANDS; k++)
        if (strcmp(argv[0], commands[k].name) == 0)
            return commands[k].run(argc, argv);
    return refuse_command(argv[0]);
}

int main(int argc, char **argv) {
    if (argc < 2) {
        print_help(stderr);
        return EXIT_BAD_INPUT;
    }
    if (argc > 2 && strcmp(argv[2], "-AMPL") == 0)
        return command_ampl(argv[1], argv + 3);
    if (strcmp(argv[1], "help") == 0 && argc > 2)
        return run_command(2, (char *[]){argv[2], "--help", NULL});
    if (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0 || strcmp(argv[1], "help") == 0)
        print_help(stdout);
    else if (strcmp(argv[1], "--version") == 0 || strcmp(argv[1], "-v") == 0)
        printf("proxilp %s\n", proxilp_version());
    else if (strcmp(argv[1], "-=") == 0)
        ampl_options_list(stdout);
    else
        return run_command(argc - 1, argv + 1);
    return EXIT_SUCCESS;
}
