/* The work of a rank other than 0 on its share of a tree. */
#ifndef PROXILP_PROXIMITY_REMOTE_SERVE_H
#define PROXILP_PROXIMITY_REMOTE_SERVE_H

#include "core/base/ranks.h"

/* Call it on a message of TOPIC_TREE. Returns when that tree's solve has ended. */
void remote_serve_tree(ranks *all, message *first, int threads);

#endif
