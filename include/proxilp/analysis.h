/* The structure of a finished model, and what follows from it for a solve. */
#ifndef PROXILP_ANALYSIS_H
#define PROXILP_ANALYSIS_H

#include "options.h"

/* ---- What a solve would find. The stage tree is that of the presolved program. ---- */

typedef struct proxilp_analysis proxilp_analysis;

/* `options` may be NULL. The analysis does not refer to the model. With chance or expected rows,
 * analyze the model of proxilp_model_equivalent. */
PROXILP_API proxilp_error *proxilp_analyze(const proxilp_model *model, const proxilp_options *options,
                                           proxilp_analysis **analysis);
PROXILP_API void proxilp_analysis_free(proxilp_analysis *analysis);

/* The method that a solve would try first, "proximity" or "direct"; and why "direct", or else NULL. */
PROXILP_API const char *proxilp_analysis_method(const proxilp_analysis *analysis);
PROXILP_API const char *proxilp_analysis_reason(const proxilp_analysis *analysis);
PROXILP_API double proxilp_analysis_max_coefficient(const proxilp_analysis *analysis);

/* If the model has an optimum, then one lies within this distance of any optimum of the relaxation, in every
 * column. The radius is INFINITY when only its logarithm fits a double. */
PROXILP_API double proxilp_analysis_radius(const proxilp_analysis *analysis);
PROXILP_API double proxilp_analysis_radius_log2(const proxilp_analysis *analysis);

/* Of an elimination forest of the matrix as given, and whether none is shallower. */
PROXILP_API int proxilp_analysis_depth(const proxilp_analysis *analysis);
PROXILP_API bool proxilp_analysis_depth_is_exact(const proxilp_analysis *analysis);

/* The tree's levels, its leaves, and how many leaves differ. A program without structure is one leaf; one
 * that presolve proves infeasible has no tree. */
PROXILP_API int proxilp_analysis_stages(const proxilp_analysis *analysis);
PROXILP_API int proxilp_analysis_blocks(const proxilp_analysis *analysis);
PROXILP_API int proxilp_analysis_distinct_blocks(const proxilp_analysis *analysis);
/* The tree as an (r,s)-stochastic form: the root's columns, and the most below one child. A single leaf has
 * r = 0. */
PROXILP_API int proxilp_analysis_r(const proxilp_analysis *analysis);
PROXILP_API int proxilp_analysis_s(const proxilp_analysis *analysis);

/* The totals of a stage, of which the root's is 0. Any pointer may be NULL. False past the last stage. */
PROXILP_API bool proxilp_analysis_stage(const proxilp_analysis *analysis, int stage, int *nodes,
                                        int *distinct, int *columns, int *rows);
/* Returns the number of nodes, which come breadth first, and gives each one's parent: -1 at the root. */
PROXILP_API int proxilp_analysis_nodes(const proxilp_analysis *analysis, const int **parents);
/* Returns the number of rows that cross the scenarios, and so belong to no node, and gives them, rising. */
PROXILP_API int proxilp_analysis_crossing_rows(const proxilp_analysis *analysis, const int **rows);
/* For each column of the model its node, or -1 when it has none, as a fixed column does. */
PROXILP_API const int *proxilp_analysis_column_nodes(const proxilp_analysis *analysis);

/* The reordered matrix on a small grid. A cell gives the stage of its entries, or -1 when it has none. */
PROXILP_API void proxilp_analysis_picture_size(const proxilp_analysis *analysis, int *rows, int *columns);
PROXILP_API int proxilp_analysis_picture_cell(const proxilp_analysis *analysis, int row, int column);
/* Rectangle k around a subtree, in cells. Returns the subtree's stage, or -1 past the last rectangle. */
PROXILP_API int proxilp_analysis_picture_block(const proxilp_analysis *analysis, int k, int *row, int *column,
                                               int *rows, int *columns);

/* ---- The matrix as given, with no presolve. Two columns are adjacent when they share a row. ---- */

/* The connected sets of columns once the `linking` ones are taken out; NULL stands for the first `r`. Blocks
 * are numbered by their first column. Taken columns get -1, and so do rows with no other column. Either array
 * may be NULL. */
PROXILP_API proxilp_error *proxilp_block_partition(const proxilp_model *model, int r, const int *linking,
                                                   int *column_block, int *row_block, int *blocks);
/* Whether none of those blocks has more than `s` columns. */
PROXILP_API proxilp_error *proxilp_is_stochastic(const proxilp_model *model, int r, const int *linking, int s,
                                                 bool *is_stochastic);

/* The two searches below are NP-hard, so they give up after `budget` steps, or a default number at 0. */
typedef enum {
    PROXILP_SEARCH_FOUND,
    PROXILP_SEARCH_NONE, /* proven */
    PROXILP_SEARCH_UNDECIDED
} proxilp_search;

/* Looks for at most `r` columns that leave blocks of at most `s`. `linking` has room for r, and gets `*count`
 * columns, rising. */
PROXILP_API proxilp_error *proxilp_find_stochastic(const proxilp_model *model, int r, int s, int64_t budget,
                                                   int *linking, int *count, proxilp_search *outcome);

/* Looks for an elimination forest with at most `most_depth` columns on any path from a root. Whatever the
 * outcome, `parent` gets the shallowest forest met, as PROXILP_STRUCTURE_PARENT takes it, and `*depth` its
 * depth. `*depth_is_exact` says that it is proven to be the primal treedepth. */
PROXILP_API proxilp_error *proxilp_find_forest(const proxilp_model *model, int most_depth, int64_t budget,
                                               int *parent, int *depth, bool *depth_is_exact,
                                               proxilp_search *outcome);

#endif
