#include "core/formats/sides.h"

#include <math.h>

#include "core/base/tolerance.h"
#include "core/model/model.h"

bool side_is_largest_integer(double value) {
    return value >= 9.2233e18 && value <= 9.2234e18;
}

void sides_open(double *lower, double *upper) {
    if (*lower == *upper)
        return;
    if (side_is_largest_integer(-*lower))
        *lower = -INFINITY;
    if (side_is_largest_integer(*upper))
        *upper = INFINITY;
}

/* Half the limit, since a rounded range may lie on both sides of zero. */
static bool may_be_rounded(double side) {
    return isfinite(side) && fabs(side) >= EXACT_INTEGER_LIMIT / 2;
}

static bool is_large_integer_row(const proxilp_model *model, model_row row) {
    bool large = row.count > 0 && (may_be_rounded(row.lower) || may_be_rounded(row.upper));
    for (int k = 0; large && k < row.count; k++)
        large = model_get_column(model, row.index[k]).integer;
    return large;
}

proxilp_error *sides_check_rounding(const proxilp_model *finished, proxilp_error **held) {
    if (!*held)
        return NULL;
    proxilp_row_reader *reader = proxilp_row_reader_new(finished);
    if (!reader)
        return proxilp_error_no_memory();
    bool matters = false;
    for (int j = 0; !matters && j < finished->columns; j++) {
        model_column column = model_get_column(finished, j);
        matters = column.integer && (may_be_rounded(column.lower) || may_be_rounded(column.upper));
    }
    for (int i = 0; !matters && i < finished->rows; i++)
        matters = is_large_integer_row(finished, model_read_row(reader, i));
    proxilp_row_reader_free(reader);
    proxilp_error *refusal = matters ? *held : NULL;
    if (matters)
        *held = NULL;
    return refusal;
}
