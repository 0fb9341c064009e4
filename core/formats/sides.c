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

proxilp_error **sides_free_place(held_refusals *held, double side) {
    proxilp_error **place = side_is_largest_integer(fabs(side)) ? &held->largest : &held->ordinary;
    return *place ? NULL : place;
}

/* The refusal that may concern the side, or NULL. A rounded range may reach from one side of zero to the
 * other, so half the limit counts. */
static proxilp_error **refusal_for_side(held_refusals *held, double side) {
    if (held->largest && side_is_largest_integer(fabs(side)))
        return &held->largest;
    return held->ordinary && isfinite(side) && fabs(side) >= EXACT_INTEGER_LIMIT / 2 ? &held->ordinary : NULL;
}

static proxilp_error **refusal_for(held_refusals *held, double lower, double upper) {
    proxilp_error **refusal = refusal_for_side(held, lower);
    return refusal ? refusal : refusal_for_side(held, upper);
}

static bool is_integer_row(const proxilp_model *model, model_row row) {
    for (int k = 0; k < row.count; k++)
        if (!model_get_column(model, row.index[k]).integer)
            return false;
    return row.count > 0;
}

proxilp_error *sides_check_rounding(const proxilp_model *finished, held_refusals *held) {
    if (!held->ordinary && !held->largest)
        return NULL;
    proxilp_row_reader *reader = proxilp_row_reader_new(finished);
    if (!reader)
        return proxilp_error_no_memory();
    proxilp_error **found = NULL, *refusal = NULL;
    for (int j = 0; !found && j < finished->columns; j++) {
        model_column column = model_get_column(finished, j);
        found = column.integer ? refusal_for(held, column.lower, column.upper) : NULL;
    }
    for (int i = 0; !found && i < finished->rows; i++) {
        model_row row = model_read_row(reader, i);
        found = refusal_for(held, row.lower, row.upper);
        if (found && !is_integer_row(finished, row))
            found = NULL;
    }
    proxilp_row_reader_free(reader);
    if (found) {
        refusal = *found;
        *found = NULL;
    }
    return refusal;
}

void sides_release(held_refusals *held) {
    proxilp_error_free(held->ordinary);
    proxilp_error_free(held->largest);
    *held = (held_refusals){0};
}
