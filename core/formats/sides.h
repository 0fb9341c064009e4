/* Bounds and sides of rows past 2^53, which every format reads by the same rules. */
#ifndef PROXILP_FORMATS_SIDES_H
#define PROXILP_FORMATS_SIDES_H

#include "proxilp/model.h"

/* About 2^63, as printed with five digits or more. */
bool side_is_largest_integer(double value);
/* Makes a side of about 2^63 infinite. CPLEX and OR-Tools write that for an integer with no bound. */
void sides_open(double *lower, double *upper);

/* A side that no double holds is rounded, which only integers would notice; but a reader learns late which
 * columns are integer. So it holds its first such refusal back, and apart from it the first for a side of
 * about 2^63, which most often turns out to be open. All zeros holds none. */
typedef struct {
    proxilp_error *ordinary, *largest;
} held_refusals;

/* Where the refusal of this side belongs, if that is still free; otherwise NULL. */
proxilp_error **sides_free_place(held_refusals *held, double side);
/* Gives up a refusal if an integer column, or a row of such columns, has so large a side. */
proxilp_error *sides_check_rounding(const proxilp_model *finished, held_refusals *held);
void sides_release(held_refusals *held);

#endif
