/* Tightens a program's relaxation, and keeps its integer points. */
#ifndef PROXILP_DIRECT_TIGHTEN_H
#define PROXILP_DIRECT_TIGHTEN_H

#include "core/base/editable.h"

/* Rounds bounds and the sides of rows of integers, passes bounds through the rows, and shrinks big-M
 * coefficients. VERDICT_DONE means "go on"; otherwise VERDICT_INFEASIBLE or VERDICT_NO_MEMORY. */
verdict tighten(editable *copy);

#endif
