/* The solve of one program, from start to result. */
#ifndef PROXILP_SOLVE_SOLVE_H
#define PROXILP_SOLVE_SOLVE_H

#include "core/base/clock.h"
#include "core/solve/options.h"
#include "proxilp/solve.h"

/* `control` may be NULL. */
proxilp_error *solve_program(const solve_settings *settings, const proxilp_control *control,
                             proxilp_result **result);

/* For work that spans many solves. `control` may be NULL. */
void result_take_totals(proxilp_result *result, const solve_totals *totals);
bool control_is_cancelled(const proxilp_control *control);
void control_show_progress(const proxilp_control *control, const proxilp_result *result);
void control_show_incumbent(const proxilp_control *control, const proxilp_result *result);
/* A control with callbacks of its own, that a cancel of `outer` reaches too. NULL without memory. */
proxilp_control *control_new_within(const proxilp_control *outer);

#endif
