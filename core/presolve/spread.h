/* How far each number of a template spreads over the nodes of its stage. */
#ifndef PROXILP_PRESOLVE_SPREAD_H
#define PROXILP_PRESOLVE_SPREAD_H

#include "core/base/number.h"
#include "core/model/changes.h"

enum { NUMBER_KINDS = PROXILP_CHANGE_ROW_UPPER + 1 };

typedef struct {
    range *of[NUMBER_KINDS]; /* by kind of change, and then by slot */
    bool *is_ranged;         /* for each row: its sides differ in some node */
    bool *is_fractional;     /* and some node's side is not whole */
} template_spread;

/* False without memory. Release it either way. */
bool spread_measure(const proxilp_model *model, const model_template *stored, template_spread *spread);
void spread_release(template_spread *spread);

static inline bool spread_varies(const template_spread *spread, proxilp_change kind, int slot) {
    return spread->of[kind][slot].lower < spread->of[kind][slot].upper;
}

#endif
