/* Some scenarios of a model, with their ancestors, for another process. They keep their numbers and their
 * probabilities, and lose their names, the start, and the marks of `chance` and `expected`. */
#ifndef PROXILP_MODEL_EXCERPT_H
#define PROXILP_MODEL_EXCERPT_H

#include "core/base/packet.h"
#include "core/model/model.h"

/* The scenarios first .. end - 1, at least one, of a model with two stages or more. */
typedef struct {
    const proxilp_model *model;
    int first, end;
} excerpt;

void excerpt_put(excerpt part, packet *out);
/* The caller frees the model, after an error too. */
proxilp_error *excerpt_take(packet *in, proxilp_model **model);

/* The number that a column of the model has in the excerpt, or -1. */
int excerpt_column(excerpt part, int column);

#endif
