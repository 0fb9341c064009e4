#include "core/decision/integrality_hint.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/base/tolerance.h"
#include "core/risk/risk.h"
#include "core/solve/result.h"

#define LEAST_SECONDS 2.0

static bool is_fractional(const proxilp_model *model, const double *x, int j) {
    return fabs(x[j] - round(x[j])) > TOLERANCE_CHECK_ABSOLUTE && model_get_column(model, j).integer;
}

/* An integer column of the model that is fractional in the point, or -1. One of the conflict comes first. */
static int find_fractional(const proxilp_model *model, const proxilp_result *result, const double *x) {
    index_list rows = result->conflict[PROXILP_CONFLICT_ROWS];
    proxilp_row_reader *reader = proxilp_row_reader_new(model);
    int found = -1;
    for (int r = 0; reader && r < rows.count && found < 0; r++) {
        model_row row = model_read_row(reader, rows.item[r]);
        for (int k = 0; k < row.count && found < 0; k++)
            found = is_fractional(model, x, row.index[k]) ? row.index[k] : -1;
    }
    proxilp_row_reader_free(reader);
    for (int j = 0; j < model->columns && found < 0; j++)
        found = is_fractional(model, x, j) ? j : -1;
    return found;
}

void integrality_explain(const solve_settings *settings, const proxilp_control *control,
                         proxilp_result *result) {
    if (result->status != PROXILP_INFEASIBLE || settings->relaxed)
        return;
    proxilp_model *loosened = model_without_default_integers(&settings->model);
    if (!loosened)
        return;
    solve_settings side = *settings;
    side.model = *loosened;
    side.quiet = true;
    side.cvar = 0;
    side.gap = INFINITY;
    side.time_limit =
        fmax(0, fmin(LEAST_SECONDS + result->seconds, (settings->time_limit - result->seconds) / 2));
    proxilp_result *found = NULL;
    proxilp_error_free(risk_solve(&side, control, &found));
    int column = found && found->best ? find_fractional(&settings->model, result, found->best->x) : -1;
    char name[PROXILP_NAME_SIZE], example[2 * PROXILP_NAME_SIZE] = "";
    if (column >= 0)
        snprintf(example, sizeof example, ", such as %s = %.10g",
                 proxilp_model_column_name(&settings->model, column, name), found->best->x[column]);
    if (found && (found->best || found->status == PROXILP_UNBOUNDED))
        result_warn(
            result,
            "columns are integer by default, and that alone makes the model infeasible: it has a solution "
            "with fractions%s. Write \"integer\": false where they are meant",
            example);
    proxilp_result_free(found);
    free(loosened);
}
