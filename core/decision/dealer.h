/* Units of work on all ranks. Rank 0 deals a parcel to each rank that is free, and works on units too. */
#ifndef PROXILP_DECISION_DEALER_H
#define PROXILP_DECISION_DEALER_H

#include "core/decision/parcel.h"

typedef struct {
    parcel_kind kind;
    effort_unit *run;
    /* For the units first .. end - 1: writes their parcel, and reads its answer. Other units run meanwhile.
     */
    proxilp_error *(*put)(void *context, int first, int end, packet *out);
    void (*take)(void *context, int first, int end, packet *answer);
} portable_work;

/* As effort_run. */
proxilp_error *deal(const effort *effort, int count, const portable_work *work, void *context);

#endif
