/* The options of a solve, set by name:
 *
 *   time_limit               seconds; no limit by default
 *   gap                      stop at this relative gap; 0
 *   threads                  0 for every processor that the process may use
 *   priority                 for a queue, higher first; 0
 *   sense                    min or max, in place of the model's
 *   normalize_probabilities  rescale the scenarios' probabilities to sum to 1; false
 *   fix                      NAME=VALUE,... to evaluate a given plan
 *   scenario_costs           report each scenario's probability and cost; false
 *   cvar                     a level in (0, 1]: optimise the mean cost of the worst 1 - level; none
 *   cvar_weight              w in [0, 1]: the objective is (1 - w) * mean + w * CVaR; 1
 *   cache_mb                 megabytes for remembered values; 1024
 *   report                   add the spread of the costs, the mean plan, VSS and EVPI; false
 *   sample                   how many scenarios proxilp_solve_sample solves; 0 for no sampling
 *   seed                     of the sample; 1
 *   method                   auto, proximity or direct; auto
 *   log                      the command line prints the search as a table; false
 *   tune                     NAME=VALUE,... to set parameters of the search
 */
#ifndef PROXILP_OPTIONS_H
#define PROXILP_OPTIONS_H

#include "model.h"

typedef struct proxilp_options proxilp_options;

/* The defaults, or NULL without memory. Wherever options are read, NULL stands for the defaults. */
PROXILP_API proxilp_options *proxilp_options_new(void);
PROXILP_API void proxilp_options_free(proxilp_options *options);

/* Sets an option from text, such as a flag's. A hyphen in the name counts as an underscore. A switch takes
 * true, false, 1, 0, or "" for true. `fix` adds to the values that are fixed already. */
PROXILP_API proxilp_error *proxilp_options_set(proxilp_options *options, const char *name, const char *text);
PROXILP_API proxilp_error *proxilp_options_set_number(proxilp_options *options, const char *name,
                                                      double value);
/* Fixing a column again replaces its value. */
PROXILP_API proxilp_error *proxilp_options_fix(proxilp_options *options, const char *column, double value);
/* A switch is 0 or 1; `sense` is a proxilp_sense, or -1 when not set; `fix` is the number of columns; no
 * time limit is INFINITY; no cvar is 0; an unknown name is NAN. */
PROXILP_API double proxilp_options_get(const proxilp_options *options, const char *name);

/* Refuses now what a solve would refuse: a fixed column that the model does not have, cvar on a flat
 * model, or a row of a chance constraint that can miss by any amount. */
PROXILP_API proxilp_error *proxilp_options_check(const proxilp_options *options, const proxilp_model *model);

/* The flat program that stands for a model with chance or expected rows, or under the option cvar: it has the
 * same optimum, and the model's columns under their names. `*flat` is NULL if the model has none of these. */
PROXILP_API proxilp_error *proxilp_model_equivalent(const proxilp_model *model,
                                                    const proxilp_options *options, proxilp_model **flat);

/* The table of options, for help texts. The name is NULL past the last; the argument is NULL for a switch. */
PROXILP_API const char *proxilp_option_name(int k);
PROXILP_API const char *proxilp_option_argument(int k);
PROXILP_API const char *proxilp_option_help(int k);

/* The processors that this process may use, by its affinity and its cgroup's quota. */
PROXILP_API int proxilp_available_threads(void);

#endif
