/* A parcel is a run of units of work that rank 0 sends to another rank, with all the data that they need. */
#ifndef PROXILP_DECISION_PARCEL_H
#define PROXILP_DECISION_PARCEL_H

#include "core/base/packet.h"
#include "core/decision/effort.h"

/* An empty message recalls the parcel that a rank works on, and has no answer of its own. */
typedef enum { PARCEL_PRICES, PARCEL_SAMPLES } parcel_kind;

/* Begins a parcel with the effort's options and the time that it has left. */
void parcel_put_heading(packet *out, parcel_kind kind, const effort *effort);
/* The settings have no model but for its sense, and no threads. */
parcel_kind parcel_take_heading(packet *in, solve_settings *settings);

/* An answer begins with what the solves counted, and their error, which may be NULL. */
void parcel_put_receipt(packet *out, const solve_totals *totals, const proxilp_error *error);
/* Adds to `totals`, which may be NULL, and returns that error. */
proxilp_error *parcel_take_receipt(packet *in, solve_totals *totals);

#endif
