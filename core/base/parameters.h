/* The numbers that steer the search. None of them changes an answer, so tests and benchmarks may set any. */
#ifndef PROXILP_BASE_PARAMETERS_H
#define PROXILP_BASE_PARAMETERS_H

#include <stddef.h>

/* Name, default, least value and reason. */
#define PARAMETERS(X)                                                                                        \
    X(presolve_rounds, 30, 0, "of the full presolve, at the most; 0 leaves it out")                          \
    X(presolve_from, 200, 0, "nonzeros from which a model gets it; a smaller one is solved as soon")         \
    X(presolve_gain, 0.1, 0, "share of its size that a template must lose to be built anew")                 \
    X(presolve_blocks_from, 300, 0, "nonzeros a block from which a flat model with a tree gets it")          \
    X(presolve_blocks_gain, 0.25, 0, "and the share that it must lose, as its blocks may cease to be alike") \
    X(presolve_narrows, 1, 0, "0 gives continuous columns no bounds that their rows imply")                  \
    X(presolve_probing, 2000, 0, "work for each nonzero that presolve may spend on probing")                 \
    X(presolve_most_nodes, 5e4, 0, "of a few nonzeros each, past which a tree is not worth building anew")   \
    X(first_slice, 5e7, 1e3, "work of the first time slice; most small programs end within it")              \
    X(slice_per_nonzero, 5e3, 0, "or this for each nonzero, before which the direct method gets nowhere")    \
    X(slice_growth, 1.3, 1.01, "each round of slices makes the work so far this many times more")            \
    X(trailing_share, 0.08, 0.01, "of the time, for a method that is far behind")                            \
    X(most_excuses, 5, 0, "rounds that the tree method keeps to itself while its gap falls fast")            \
    X(tree_advantage, 1.3, 0, "the direct method needs a gap this much smaller, as its bound tails off")     \
    X(first_plan_after, 3e8, 0, "work before quick plans are sought; most searches have one sooner")         \
    X(plan_sample, 3000, 0, "nonzeros of the scenarios whose optimum is tried as a plan; 0 tries none")      \
    X(least_step, 0.15, 0.01, "of the way from the best point to the master's, where sweeps find no better") \
    X(rough_gap, 2e-3, 0, "a large relaxation stops here, since the search adds the cuts that it needs")     \
    X(rough_from, 3e5, 0, "nonzeros swept before a relaxation counts as large")                              \
    X(variable_bounds, 1, 0, "0 leaves the scenarios without bounds that move with the state")               \
    X(most_groups, 512, 1, "cost columns of a master; more save sweeps and make it dearer")                  \
    X(sweep_patience, 8, 0, "sweeps of work that the search does between two that no bound asks for")        \
    X(cut_age, 300, 0, "scans of the pool after which an unused cut is left out of most")                    \
    X(full_scan_every, 50, 1, "scans between those that read the old cuts too")                              \
    X(wide_from, 16, 0, "columns from which the root's master pays for saved bases and strong branching")    \
    X(master_bases, 1, 0, "0 starts each window from the basis of the last one")                             \
    X(master_reliable_after, 8, 0, "strong branchings a side before the master trusts a pseudocost")         \
    X(master_fixing, 1, 0, "0 fixes no column of the master by its reduced cost")                            \
    X(centre_tries, 8, 0, "to find a feasible centre for the relaxation to start from")                      \
    X(mean_step, 0.3, 0.01, "how far the average follows the master, while means give the cuts")             \
    X(master_plunge_share, 0.5, 0,                                                                           \
      "the master goes on with a child whose bound is in this share of the gap")                             \
    X(large_child, 500, 0, "nonzeros from which a sweep ends at the first infeasible child")                 \
    X(shared_bases, 1, 0, "0 starts a scenario from its own last basis, never from its sibling's")           \
    X(reprice_rows, 1, 0, "0 keeps the LP's multiplier of a row that the state shuts")                       \
    X(master_rounds, 60, 0, "of rounding cuts on the master")                                                \
    X(neighbourhood_share, 0.3, 0, "of the work goes to searches near the incumbent, while they find plans") \
    X(local_search_share, 0.1, 0, "of the work goes to moves around the incumbent that fail")                \
    X(local_search_after, 30, 0, "candidates before such moves; most searches end sooner")                   \
    X(mean_patience, 2, 0, "sweeps of work that means may take between two sweeps")                          \
    X(sort_groups, 1, 0, "0 evaluates the groups in turn, not those first that rose most before")            \
    X(put_off_share, 0.25, 0, "of the gap that a first evaluation lifts a candidate; 1 goes all the way")    \
    X(scenario_rounds, 4, 0, "of rounding cuts in each scenario, at one point of the master")                \
    X(scenario_gain, 0.04, 0, "of the bound that they must promise, since they make every sweep dearer")     \
    X(scenario_cuts_after, 3, 0, "times the relaxation's work that the search gets first, to find a plan")   \
    X(scenario_growth, 3, 0, "times its rows, up to which a scenario keeps its slack cuts")                  \
    X(quantile_share, 0.3, 0, "of the work may go to new directions for quantile cuts; 0 makes none")        \
    X(ceilings, 1, 0, "0 cuts a worst cost by the leaves' rays, not by their least costs")                   \
    X(threads_from, 2000, 0, "nonzeros below a block that pay for waking a thread")                          \
    X(ranks_from, 5000, 0, "nonzeros of the root's children that pay for a round of messages")               \
    X(balance_after, 3e8, 0, "nanoseconds of work on a rank before groups move; shorter times are noise")    \
    X(mean_from, 4, 2, "children whose mean spares enough LPs")                                              \
    X(group_mean_from, 6, 2, "the same within one group")                                                    \
    X(batch_from, 32, 1, "children from which candidates are evaluated in batches")                          \
    X(first_batch, 128, 1, "candidates that pay for tabulating a leaf")                                      \
    X(box_bounds_after, 24, 0, "candidates before box bounds are tried; most searches end sooner")           \
    X(hulls_after, 16, 0, "candidates before hulls are tabulated")                                           \
    X(lagrangian_after, 20, 0, "candidates before Lagrangian bounds are tried")                              \
    X(bundle_steps, 3, 0, "integer programs for a leaf's Lagrangian cut; 0 makes none")                      \
    X(bundles_after, 40, 0, "solves of each child before such cuts are tried, as a round costs several")     \
    X(shrink_links, 1, 0, "0 leaves their state free over all of its range, whatever the incumbent")         \
    X(joint_hulls_after, 60, 0, "such steps that the search has had the work of, before it takes any")       \
    X(joint_steps, 10, 0, "subgradient steps for a joint hull of the scenarios; 0 makes none")               \
    X(knapsack_steps, 12, 0, "subgradient steps for a leaf's knapsack cut; 0 makes none")                    \
    X(knapsacks_after, 60, 0, "rounds of them that the search has had the work of; 0 never waits")           \
    X(radius_after, 200, 0, "nodes before the proximity radius is worked out")                               \
    X(plunge_every, 500, 1, "nodes between plunges, once there is a point")                                  \
    X(first_node_limit, 200, 1, "nodes of a hard leaf at first, which often bound enough to move on")        \
    X(stock_work, 1e4, 0, "a nonzero and stage, past which the stock engine gives up; 0 leaves it out")      \
    X(stock_from, 40, 0, "largest side from which integer stocks have too many values to remember")          \
    X(list_after, 2, 0, "questions before a leaf's points are listed, which costs as much as dozens")        \
    X(leaf_steps, 1500, 0, "steps of enumeration past which a leaf is worth branch and cut")                 \
    X(most_additions, 5000, 0, "of dynamic programming on a leaf, past which branch and cut is faster")      \
    X(inner_steps, 80000, 0, "steps of enumeration past which an inner block is worth its LP")               \
    X(plain_entries, 15000, 0, "a program gets this over its entries in plain nodes, before any cut")        \
    X(reliable_after, 2, 0, "strong branchings a side before a column's pseudocost is trusted")              \
    X(strong_iterations, 20, 1, "of one strong branching; most of the gain comes in the first few")          \
    X(strong_lookahead, 6, 0, "candidates past the best so far that are still tried")                        \
    X(strong_credit, 2000, 0, "iterations before strong branching is held to half of all")                   \
    X(plunge_share, 0.5, 0, "a plunge goes on while its bound is in this share of the gap")                  \
    X(restart_within, 2000, 0, "nodes after which a restart would lose too much of the tree")                \
    X(restart_share, 0.2, 0, "of the integers fixed, from which presolving again pays")                      \
    X(plain_nodes, 2, 1, "nodes before any cut, within which most blocks end")                               \
    X(probing_work, 1000, 0, "for each nonzero, on setting binaries both ways before the root's cuts")       \
    X(aggregation_work, 2500, 0, "for each nonzero and round of cuts, on rounding short sums of rows")       \
    X(mixing_work, 1000, 0, "the same on path and mixing cuts")                                              \
    X(tableau_work, 1000, 0, "the same on Gomory's cuts")                                                    \
    X(clique_work, 200, 0, "the same on clique cuts")                                                        \
    X(zero_half_work, 200, 0, "the same on zero-half cuts")                                                  \
    X(aggregated_rows, 6, 1, "in a sum that is rounded; longer ones give dense cuts")                        \
    X(mixed_sums, 48, 1, "from one row, among which a mixing cut chooses at a quadratic cost")               \
    X(flow_covers, 1, 0, "0 measures each flow from its nearest bound alone")                                \
    X(most_parallel, 0.4, 0, "cosine between two cuts of one round, past which the second adds little")      \
    X(cut_entries, 4, 0, "times its own nonzeros, which an lp may hold in cuts")                             \
    X(slack_rounds, 2, 1, "after which a cut leaves the lp; at once, it would often come straight back")     \
    X(pool_rounds, 10, 0, "after which an unused cut leaves the pool")                                       \
    X(block_cut_share, 0.15, 0, "of these rounds and this work, for a block of the tree method")             \
    X(node_cut_share, 0.2, 0, "of the tree's work goes to cuts below the root, while they pay")              \
    X(cut_rounds, 100, 0, "at the root; later ones seldom move the bound")                                   \
    X(stalled_rounds, 3, 0, "of cuts without gain, after which branching is the better buy")                 \
    X(rins_fixed_share, 0.3, 0, "of the integers; a freer neighbourhood is as hard as the whole")            \
    X(rins_nodes, 100, 1, "for one neighbourhood, which gives its point soon or not at all")                 \
    X(plan_share, 0.1, 0, "of branch and cut's work goes to heuristics that fail; 0 runs none")              \
    X(neighbourhood_rounds, 3, 0, "of cuts in a neighbourhood, which is searched for its points alone")      \
    X(plans_after, 2e7, 0, "work of a root LP, after which plans are sought while it runs")                  \
    X(plan_effort, 1e4, 0, "work for each nonzero that one run of a heuristic may take at first")            \
    X(jump_effort, 1e3, 0, "the same for the feasibility jump, which ends soon or not at all")               \
    X(dive_share, 0.1, 0, "of the fractional columns are fixed between two LPs of a dive; 0 never dives")    \
    X(region_size, 30, 0, "integers in the first region that is solved again; 0 solves none")                \
    X(conflict_length, 30, 0, "bounds in a conflict, past which it seldom applies; 0 learns none")           \
    X(split_from, 20, 0, "integers outside a node's largest part, from which each is solved alone; 0 never") \
    X(mip_first_from, 2000, 0, "nonzeros from which branch and cut does not wait for a proven relaxation")   \
    X(enumeration_start, 3e5, 0, "steps that enumeration gets ahead of the tree, to end easy blocks")        \
    X(enumeration_patience, 1e7, 0, "steps after which enumeration falls behind the tree")                   \
    X(quotient_after, 1000, 0, "nodes on unbounded integers before their rays are taken out")                \
    X(lattice_share, 32, 1, "the lattice search gets one node in so many, since its nodes are dear")         \
    X(careful_entries, 1e5, 0, "nodes times entries of a first exact search on wild numbers")

#define PARAMETER_FIELD(name, standard, least, reason) double name;
typedef struct {
    PARAMETERS(PARAMETER_FIELD)
} parameters;
#undef PARAMETER_FIELD

extern const parameters default_parameters;

/* Every parameter up to this can be cast to an int. */
#define PARAMETER_MOST 1e9

typedef struct {
    const char *name;
    size_t offset; /* in `parameters` */
    double least;
} parameter_entry;

enum { PARAMETER_COUNT = sizeof(parameters) / sizeof(double) };
extern const parameter_entry parameter_table[PARAMETER_COUNT];

#endif
