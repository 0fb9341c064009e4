/* A switch is a binary column of the root that confines a link: the link's own column, or one that bounds its
 * columns, as in capacity <= most * open. */
#ifndef PROXILP_PROXIMITY_CUTS_SWITCHES_H
#define PROXILP_PROXIMITY_CUTS_SWITCHES_H

#include "core/proximity/context.h"

typedef struct {
    int column;  /* NONE for a link without a switch */
    range at[2]; /* the link's values at each end of the column */
} link_switch;

/* By link, on the worker's stack. NULL raises the halt. */
link_switch *switches_find(worker *me, const block *root);

#endif
