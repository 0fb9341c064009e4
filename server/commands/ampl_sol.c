/* AMPL's .sol file: a message, the options of the .nl file, the values, and a code. Its readers tell the text
 * form by its content, so that also answers a binary .nl file. */
#include <inttypes.h>
#include <math.h>

#include "server/commands/ampl.h"

/* Callers go by the hundreds. */
enum { SOLVED = 0, SOLVED_TO_GAP = 1, INFEASIBLE = 200, UNBOUNDED = 300, LIMIT = 400, FAILURE = 500 };

static int code_of(const proxilp_result *result) {
    proxilp_stop stop = proxilp_result_stopped_by(result);
    switch (proxilp_result_status(result)) {
    case PROXILP_OPTIMAL:
        return SOLVED;
    case PROXILP_INFEASIBLE:
        return INFEASIBLE;
    case PROXILP_UNBOUNDED:
        return UNBOUNDED;
    case PROXILP_FEASIBLE:
        return stop == PROXILP_STOPPED_BY_GAP ? SOLVED_TO_GAP : LIMIT;
    default:
        return stop == PROXILP_STOPPED_BY_NUMERICS || stop == PROXILP_NOT_STOPPED ? FAILURE : LIMIT;
    }
}

static void write_number(FILE *out, const char *before, double value) {
    char text[PROXILP_NUMBER_SIZE];
    proxilp_format_number(value, text);
    fprintf(out, "%s%s", before, text);
}

static void write_message(FILE *out, const proxilp_result *result) {
    const char *stop = proxilp_stop_name(proxilp_result_stopped_by(result));
    fprintf(out, "proxilp %s: %s", proxilp_version(), proxilp_status_name(proxilp_result_status(result)));
    if (stop)
        fprintf(out, ", stopped by %s", stop);
    if (isfinite(proxilp_result_objective(result)))
        write_number(out, "; objective ", proxilp_result_objective(result));
    if (stop && isfinite(proxilp_result_bound(result)))
        write_number(out, "; bound ", proxilp_result_bound(result));
    for (int k = 0; k < proxilp_result_warning_count(result); k++)
        fprintf(out, "\nwarning: %s", proxilp_result_warning(result, k));
}

/* Ends the message. No dual values follow. */
static void write_counts(FILE *out, const nl_header *header, int values) {
    static const nl_header usual = {.option_count = 3, .options = {1, 1, 0}};
    const nl_header *source = header->option_count < usual.option_count ? &usual : header;
    fprintf(out, "\n\nOptions\n%d\n", source->option_count + 2 * source->has_tolerance);
    for (int k = 0; k < source->option_count; k++)
        fprintf(out, "%d\n", source->options[k]);
    fprintf(out, "%d\n0\n%d\n%d", header->rows, header->columns, values);
    if (source->has_tolerance)
        write_number(out, "\n", source->tolerance);
}

void ampl_write_result(FILE *out, const nl_header *header, const proxilp_result *result) {
    const double *x = proxilp_result_x(result);
    write_message(out, result);
    write_counts(out, header, x ? header->columns : 0);
    for (int column = 0; x && column < header->columns; column++) {
        int64_t whole = 0;
        if (proxilp_result_x_int64(result, column, &whole))
            fprintf(out, "\n%" PRId64, whole);
        else
            write_number(out, "\n", x[column]);
    }
    fprintf(out, "\nobjno 0 %d\n", code_of(result));
}

void ampl_write_failure(FILE *out, const nl_header *header, const proxilp_error *error) {
    fprintf(out, "proxilp %s: %s", proxilp_version(), proxilp_error_message(error));
    write_counts(out, header, 0);
    fprintf(out, "\nobjno 0 %d\n", FAILURE);
}
