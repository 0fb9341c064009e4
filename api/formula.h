/* A parameter with a factor and a constant, such as "0.95*demand + 2", "100 - load" or "demand/12". */
#ifndef PROXILP_API_FORMULA_H
#define PROXILP_API_FORMULA_H

#include "proxilp.h"

typedef struct {
    double factor, divisor, constant;
} formula;

/* Says whether the input gives a value to a parameter of this name. */
typedef struct {
    bool (*function)(void *context, const char *name);
    void *context;
} name_test;

/* A name may itself look like a formula, so the reading whose name passes the test wins. False when the
 * text names no parameter. */
bool formula_parse(const char *text, name_test is_given, formula *formula, char name[PROXILP_NAME_SIZE]);
/* An infinite value, which is no bound, stays as it is. */
proxilp_error *formula_apply(formula formula, double value, double *result);

#endif
