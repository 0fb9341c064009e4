/* proxilp: an exact solver for stochastic integer programs.
 *
 * Build or read a model, finish it, solve it, and ask the result. Handles are opaque, and each `_free`
 * takes NULL. A call that can fail returns NULL or an error that the caller frees; it then hands back no
 * object. Arrays and strings are copied unless a comment says otherwise. Any number of threads may read
 * one handle while none changes it. */
#ifndef PROXILP_H
#define PROXILP_H

#include "proxilp/analysis.h"
#include "proxilp/base.h"
#include "proxilp/decision.h"
#include "proxilp/files.h"
#include "proxilp/model.h"
#include "proxilp/options.h"
#include "proxilp/solve.h"

#endif
