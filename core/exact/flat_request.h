/* What a solve of a flat program is asked, and what it answers. */
#ifndef PROXILP_EXACT_FLAT_REQUEST_H
#define PROXILP_EXACT_FLAT_REQUEST_H

#include "core/base/audit.h"
#include "core/base/parameters.h"
#include "core/base/program.h"

typedef struct {
    double cutoff;       /* only points that cost less are wanted; INFINITY for none */
    double gap;          /* absolute slack allowed in VERDICT_OPTIMAL, unless columns and costs are integer */
    double offset;       /* tolerances are relative to offset + cost.x */
    const double *start; /* a feasible point, or NULL */
    bool without_mip;    /* mip_solve has failed on this program, so it is not tried again */
    stop_signal stop;
    const parameters *parameters; /* NULL for the defaults */
    known_point known;

    /* Each may be NULL. They are called on the caller's thread. */
    void (*on_point)(void *context, const double *x);
    void (*on_bound)(void *context, double bound);
    void (*on_relaxation)(void *context, double value, const double *x, bool is_tightened);
    /* A point that was found elsewhere since the last call, or NULL. */
    const double *(*news)(void *context);
    void *context;
} direct_request;

static inline const parameters *direct_parameters(const direct_request *request) {
    return request->parameters ? request->parameters : &default_parameters;
}

typedef struct {
    verdict verdict;   /* each is proven; VERDICT_UNBOUNDED has a ray and an integer point */
    double value;      /* the cost of the point written to x, or INFINITY when there is none */
    long double bound; /* no point costs less; true under every verdict */
} direct_answer;

#endif
