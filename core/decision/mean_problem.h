/* The mean problem: one path, whose every number is the mean over the nodes of its stage. */
#ifndef PROXILP_DECISION_MEAN_PROBLEM_H
#define PROXILP_DECISION_MEAN_PROBLEM_H

#include "core/solve/options.h"

/* A flat model that starts with the first stage, whose fixed columns it keeps. Every row has to hold. */
proxilp_error *mean_problem_build(const solve_settings *settings, proxilp_model **mean);

#endif
