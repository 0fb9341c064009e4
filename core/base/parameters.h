/* The numbers that steer the search. None of them changes an answer, so tests and benchmarks may set any. */
#ifndef PROXILP_BASE_PARAMETERS_H
#define PROXILP_BASE_PARAMETERS_H

/* Name, default and reason. */
#define PARAMETERS(X)                                                                                        \
    X(first_slice, 5e7, "work of the first time slice; most small programs end within it")                   \
    X(slice_per_nonzero, 1e5, "or this for each nonzero, before which the direct method gets nowhere")       \
    X(slice_growth, 2, "each round of slices is this much longer, so that few are cut short")                \
    X(trailing_share, 0.25, "the method that is behind gets this share of the other's work")                 \
    X(rough_gap, 2e-3, "a large relaxation stops here, since the search adds the cuts that it needs")        \
    X(rough_from, 3e5, "nonzeros swept before a relaxation counts as large")                                 \
    X(most_groups, 64, "cost columns of a master; more save sweeps and make it dearer")                      \
    X(threads_from, 2000, "nonzeros below a block that pay for waking a thread")                             \
    X(mean_from, 4, "children whose mean spares enough LPs")                                                 \
    X(group_mean_from, 6, "the same within one group")                                                       \
    X(batch_from, 32, "children from which candidates are evaluated in batches")                             \
    X(first_batch, 128, "candidates that pay for tabulating a leaf")                                         \
    X(box_bounds_after, 24, "candidates before box bounds are tried; most searches end sooner")              \
    X(hulls_after, 16, "candidates before hulls are tabulated")                                              \
    X(lagrangian_after, 20, "candidates before Lagrangian bounds are tried")                                 \
    X(radius_after, 200, "nodes before the proximity radius is worked out")                                  \
    X(plunge_every, 500, "nodes between plunges, once there is a point")                                     \
    X(first_node_limit, 200, "nodes of a hard leaf at first, which often bound enough to move on")           \
    X(list_after, 2, "questions before a leaf's points are listed, which costs as much as dozens")           \
    X(leaf_steps, 1500, "steps of enumeration past which a leaf is worth branch and cut")                    \
    X(inner_steps, 80000, "steps of enumeration past which an inner block is worth its LP")                  \
    X(plain_entries, 600, "a program gets this over its entries in plain nodes, before any cut")

#define PARAMETER_FIELD(name, standard, reason) double name;
typedef struct {
    PARAMETERS(PARAMETER_FIELD)
} parameters;
#undef PARAMETER_FIELD

extern const parameters default_parameters;

#endif
