/* The public accessors of an analysis. */
#include "core/analysis/analysis.h"
#include "core/analysis/radius.h"

static void give(int *place, int value) {
    if (place)
        *place = value;
}

const char *proxilp_analysis_method(const proxilp_analysis *analysis) {
    return analysis->reason ? "direct" : "proximity";
}

const char *proxilp_analysis_reason(const proxilp_analysis *analysis) {
    return analysis->reason;
}

int proxilp_analysis_crossing_rows(const proxilp_analysis *analysis, const int **rows) {
    *rows = analysis->crossing_rows.at;
    return analysis->crossing_rows.count;
}

double proxilp_analysis_max_coefficient(const proxilp_analysis *analysis) {
    return analysis->max_coefficient;
}

double proxilp_analysis_radius(const proxilp_analysis *analysis) {
    return radius_from_log2(analysis->radius_log2);
}

double proxilp_analysis_radius_log2(const proxilp_analysis *analysis) {
    return analysis->radius_log2;
}

int proxilp_analysis_depth(const proxilp_analysis *analysis) {
    return analysis->depth;
}

bool proxilp_analysis_depth_is_exact(const proxilp_analysis *analysis) {
    return analysis->depth_is_exact;
}

int proxilp_analysis_stages(const proxilp_analysis *analysis) {
    return analysis->stages.count;
}

int proxilp_analysis_blocks(const proxilp_analysis *analysis) {
    return analysis->blocks;
}

int proxilp_analysis_distinct_blocks(const proxilp_analysis *analysis) {
    return analysis->distinct_blocks;
}

int proxilp_analysis_r(const proxilp_analysis *analysis) {
    return analysis->r;
}

int proxilp_analysis_s(const proxilp_analysis *analysis) {
    return analysis->s;
}

const int *proxilp_analysis_column_nodes(const proxilp_analysis *analysis) {
    return analysis->column_node;
}

bool proxilp_analysis_stage(const proxilp_analysis *analysis, int stage, int *nodes, int *distinct,
                            int *columns, int *rows) {
    if (stage < 0 || stage >= analysis->stages.count)
        return false;
    stage_totals totals = analysis->stages.at[stage];
    give(nodes, totals.nodes);
    give(distinct, totals.distinct);
    give(columns, totals.columns);
    give(rows, totals.rows);
    return true;
}

int proxilp_analysis_nodes(const proxilp_analysis *analysis, const int **parents) {
    if (parents)
        *parents = analysis->parents.at;
    return analysis->parents.count;
}

void proxilp_analysis_picture_size(const proxilp_analysis *analysis, int *rows, int *columns) {
    give(rows, analysis->picture.rows);
    give(columns, analysis->picture.columns);
}

int proxilp_analysis_picture_cell(const proxilp_analysis *analysis, int row, int column) {
    const picture *p = &analysis->picture;
    return row >= 0 && row < p->rows && column >= 0 && column < p->columns ? p->cell[row][column] - 1 : -1;
}

int proxilp_analysis_picture_block(const proxilp_analysis *analysis, int k, int *row, int *column, int *rows,
                                   int *columns) {
    if (k < 0 || k >= analysis->picture.rectangles)
        return -1;
    rectangle r = analysis->picture.rectangle[k];
    give(row, r.row);
    give(column, r.column);
    give(rows, r.rows);
    give(columns, r.columns);
    return r.stage;
}
