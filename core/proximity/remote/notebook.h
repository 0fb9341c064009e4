/* The notes on a rank's own children, where none travel. They speak of one value of the links, whichever
 * search asked. A group that was not here when they were taken has blank ones, which claim nothing. */
#ifndef PROXILP_PROXIMITY_REMOTE_NOTEBOOK_H
#define PROXILP_PROXIMITY_REMOTE_NOTEBOOK_H

#include "core/proximity/evaluator.h"

/* All zero is an empty one. It lives in the asker's lasting memory. */
typedef struct {
    double *links;
    child_notes notes;
} notebook;

/* Gives the evaluation the notes at its links. False raises the halt. */
bool notebook_open(notebook *book, evaluation *e);

#endif
