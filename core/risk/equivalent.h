/* A program without risk terms that has the same optimum as a model with them.
 *
 * CVaR (Rockafellar and Uryasev) adds a threshold to the root and an excess to each leaf. The first stage
 * costs the same in every scenario, so it stays in the objective and out of the leaves' rows.
 *
 * A chance constraint adds a binary to each node that has some of its rows. It excuses them by a big-M, and
 * a node stays excused once an ancestor is. All that is still a tree. What runs across its scenarios is one
 * row for each chance constraint, which limits the excused probability, and one for each expected row. */
#ifndef PROXILP_RISK_EQUIVALENT_H
#define PROXILP_RISK_EQUIVALENT_H

#include "core/base/list.h"
#include "core/risk/bounds.h"

/* Its columns are those of the tree's flat program. */
typedef struct {
    const model_soft_row *source; /* the expected row, or the first row of the chance constraint */
    double lower, upper;
    double scale; /* the row is this times a mean or a probability, so as to keep its numbers whole */
    LIST(int) columns;
    LIST(double) values;
} crossing_row;

typedef enum { ADDED_EXCUSE, ADDED_THRESHOLD, ADDED_EXCESS } added_column_kind;

typedef struct {
    added_column_kind kind;
    int chance;
} added_column;

typedef enum { ROW_AS_GIVEN, ROW_EXCUSABLE, ROW_STAYS_EXCUSED, ROW_TAIL } row_kind;

typedef struct {
    row_kind kind;
    int place, chance; /* `place` is among the rows of the model's stage */
    int sign;          /* of an excusable row: 1 for its lower side, -1 for its upper one */
    double floor;      /* of an excusable row: `sign` times the row is at least this, excused or not */
} stage_row;

/* Each node of the tree has the model's columns, and then the added ones. */
typedef struct {
    int first_column; /* in the tree's template */
    int given_columns;
    LIST(added_column) added;
    LIST(stage_row) rows;
} stage_layout;

enum { EVERY_LEVEL = -1, NO_SOFT_ROWS = -2 };

typedef struct {
    const solve_settings *settings;
    /* EVERY_LEVEL; NO_SOFT_ROWS; or a chance constraint that is written so as to suit any level. */
    int variant;
    const double *loss_caps; /* see equivalent_build_capped; otherwise NULL */
    stage_layout *stages;
    column_bounds bounds; /* with chance constraints */
    proxilp_model *tree;
    LIST(crossing_row) crossing;
} equivalent;

/* Whether the objective is other than the mean. */
bool uses_cvar(const solve_settings *settings);
/* Whether CVaR is the worst cost, since no scenario is less likely than its tail. */
bool tail_is_worst(const solve_settings *settings);
/* The share of the probability that CVaR looks at. */
double tail_share(const solve_settings *settings);

/* The settings must outlive it. Release it after an error too. */
proxilp_error *equivalent_build(const solve_settings *settings, int variant, equivalent *made);
/* The objective is the mean. In place of CVaR, each scenario has a cap on its loss, which is the cost of its
 * later stages as that is minimised. */
proxilp_error *equivalent_build_capped(const solve_settings *settings, const double *loss_caps,
                                       equivalent *made);
void equivalent_release(equivalent *equivalent);

/* Where a column of the model stands in the tree, and in every flat program made from it. */
int equivalent_column(const equivalent *equivalent, int column);
/* The model's row behind a row of the tree, or -1. */
int equivalent_given_row(const equivalent *equivalent, int row);

/* What a flat program is solved for. */
typedef struct {
    enum {
        GOAL_OBJECTIVE,
        GOAL_MEAN, /* among the points whose objective is no worse than `limit` */
        GOAL_ROW   /* the most of `sign` times a crossing row, which is left free */
    } kind;
    double limit;
    int row, sign;
} program_goal;

/* The tree's flat program, with the crossing rows as its last. */
proxilp_error *equivalent_flatten(const equivalent *equivalent, program_goal goal, proxilp_model **flat);

/* ---- Between the files that build it ---- */

/* Fills `stages`. False without memory. */
bool layout_stages(equivalent *equivalent);
/* The place of an added column among those of its node, or -1. */
int layout_find(const stage_layout *stage, added_column_kind kind, int chance);
/* The last stage before `end` in which the chance constraint has rows, or 0. */
int layout_last_stage(const equivalent *equivalent, int chance, int end);
proxilp_error *layout_name(const equivalent *equivalent);
/* The share of the probability in which the chance constraint's rows may fail. */
double excusable_share(const equivalent *equivalent, int chance);
/* Fills `crossing`. False without memory. */
bool crossing_rows_build(equivalent *equivalent);
/* An empty model with no size limits and the heading and warnings of `like`. */
proxilp_error *model_new_like(const proxilp_model *like, proxilp_model **made);

#endif
