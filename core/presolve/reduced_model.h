/* The model that the full presolve leaves, on the same scenario tree, and the way between its points and
 * those of the given model. Private to presolve. One thread at a time may pass points through it. */
#ifndef PROXILP_PRESOLVE_REDUCED_MODEL_H
#define PROXILP_PRESOLVE_REDUCED_MODEL_H

#include "core/presolve/common_program.h"

/* A stage with no column left gets an idle one. */
enum { IDLE_COLUMN = -1 };

typedef struct reduced_model {
    common_program source;
    reduction reduction;
    proxilp_model *model;
    int *column_origin, *row_origin; /* of its template's columns and rows, in the common program */
    int *given_place, *own_place;    /* in a point of copies, of each column of the two models */
    double *parameters;              /* such a point, which is 0 but for the parameters */
    bool *given_integer, *own_integer;

    long double *point;
    double *scratch;
    double *x; /* a point of the reduced model, as problem_lift writes one */
    int64_t *whole;
} reduced_model;

/* build_model.c: sets `model`, its origins and `parameters`. False without memory, or past a limit. */
bool reduced_model_build(reduced_model *r);

void reduced_model_free(reduced_model *r);
/* From and to `x` and `whole`. As in problem_lift and problem_project. */
bool reduced_model_lift(reduced_model *r, double *x, int64_t *whole);
void reduced_model_project(reduced_model *r, const double *x, const int64_t *whole);
void reduced_model_spread(reduced_model *r, const int *label, int *given_label);
int reduced_model_given_row(const reduced_model *r, int row);

#endif
