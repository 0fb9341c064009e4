/* A portion is some groups of the root's children with their subtrees, as a tree of its own under a copy of
 * the root. Rank 0 packs it, and another rank works on it where it arrives. */
#ifndef PROXILP_PROXIMITY_REMOTE_PORTION_H
#define PROXILP_PROXIMITY_REMOTE_PORTION_H

#include "core/base/packet.h"
#include "core/proximity/context.h"

/* What rank 0 keeps of a portion. */
typedef struct {
    int rank, number; /* among that rank's portions */
    /* The whole tree's numbers of its groups and of their children. */
    LIST(int) groups;
    LIST(int) children;
    LIST(int) voters; /* its own numbers of the children that tell whether all are cheap */
} portion_label;

typedef struct {
    tree tree;
    root_division division;
    bool has_continuous_links; /* in the whole tree */
} portion;

/* Packs the label's groups, and fills in the rest of it. False without memory. */
bool portion_pack(const proximity *whole, portion_label *label, packet *p);
void portion_label_release(portion_label *label);
/* The portion lives in the packet's bytes. */
portion portion_unpack(packet *p);

#endif
