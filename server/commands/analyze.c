#include <math.h>

#include "api/output.h"
#include "server/commands/commands.h"
#include "server/commands/invocation.h"

static const command_syntax syntax = {
    .usage = "Usage: proxilp analyze FILE... [FLAGS]\n\n"
             "Prints the structure of a model, and the method that a solve would try first.",
    .json_help = "print the analysis object alone"};

enum { SHOWN_STAGES = 12, SHOWN_NODES = 9, INDENT = 2 };

static const char *plural(int64_t count) {
    return count == 1 ? "" : "s";
}

/* A line for each stage, with a mark for each of its first nodes. */
static void print_tree(const proxilp_analysis *analysis) {
    int nodes, distinct, columns, rows, stage = 0;
    for (;
         stage < SHOWN_STAGES && proxilp_analysis_stage(analysis, stage, &nodes, &distinct, &columns, &rows);
         stage++) {
        int marks = nodes < SHOWN_NODES ? nodes : SHOWN_NODES;
        printf("%*s", INDENT + SHOWN_NODES - marks, "");
        for (int k = 0; k < marks; k++)
            printf("%c ", nodes > marks && k >= marks / 2 - 1 && k <= marks / 2 + 1 ? '.' : 'o');
        printf("%*s stage %d: %d node%s", SHOWN_NODES - marks, "", stage + 1, nodes, plural(nodes));
        if (distinct < nodes)
            printf(" (%d distinct)", distinct);
        printf(", %d column%s, %d row%s\n", columns, plural(columns), rows, plural(rows));
    }
    int hidden = proxilp_analysis_stages(analysis) - stage;
    if (hidden > 0)
        printf("%*s and %d more stage%s\n", INDENT + 2 * SHOWN_NODES, "", hidden, plural(hidden));
}

static void print_crossing_rows(const proxilp_model *model, const proxilp_analysis *analysis) {
    const int *rows;
    char name[PROXILP_NAME_SIZE];
    for (int k = 0, count = proxilp_analysis_crossing_rows(analysis, &rows); k < count; k++)
        printf("%s%s%s", k > 0 ? ", " : "crossing   ", proxilp_model_row_name(model, rows[k], name),
               k + 1 < count ? "" : "\n");
}

static void print_analysis(const proxilp_model *model, const proxilp_analysis *analysis) {
    int rows = proxilp_model_rows(model), columns = proxilp_model_columns(model);
    int64_t nonzeros = proxilp_model_nonzeros(model);
    printf("size       %d row%s, %d column%s, %lld nonzero%s, largest coefficient %.15g\n", rows,
           plural(rows), columns, plural(columns), (long long)nonzeros, plural(nonzeros),
           proxilp_analysis_max_coefficient(analysis));
    const char *reason = proxilp_analysis_reason(analysis);
    printf("method     %s%s%s\n", proxilp_analysis_method(analysis), reason ? ": " : "",
           reason ? reason : "");
    printf("treedepth  %s%d\n", proxilp_analysis_depth_is_exact(analysis) ? "" : "at most ",
           proxilp_analysis_depth(analysis));
    double radius = proxilp_analysis_radius(analysis);
    if (radius < 1e15)
        printf("radius     %.0f\n", radius);
    else
        printf("radius     2^%.0f\n", ceil(proxilp_analysis_radius_log2(analysis)));
    print_crossing_rows(model, analysis);
    if (reason)
        return;
    printf("blocks     %d (%d distinct), r = %d, s = %d\n\n", proxilp_analysis_blocks(analysis),
           proxilp_analysis_distinct_blocks(analysis), proxilp_analysis_r(analysis),
           proxilp_analysis_s(analysis));
    print_tree(analysis);
}

static proxilp_error *analyze(invocation *invocation, void *context) {
    (void)context;
    api_request *request = &invocation->request;
    proxilp_analysis *analysis = NULL;
    proxilp_error *error = api_analyze(request, &analysis);
    if (!error && !invocation->json)
        print_analysis(request->model, analysis);
    else if (!error && (!api_write_analysis(stdout, request->model, analysis) || putchar('\n') == EOF))
        error = write_failure("standard output");
    proxilp_analysis_free(analysis);
    return error;
}

int command_analyze(int argc, char **argv) {
    return invocation_run(argc, argv, &syntax, analyze, NULL);
}
