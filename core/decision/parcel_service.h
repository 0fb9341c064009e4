/* The other side of dealer.h, on the ranks after the first. */
#ifndef PROXILP_DECISION_PARCEL_SERVICE_H
#define PROXILP_DECISION_PARCEL_SERVICE_H

#include "core/base/ranks.h"

/* Works through the parcel in a message of TOPIC_DECISION, and answers it. */
void parcel_serve(ranks *ranks, const message *parcel, int threads);

#endif
