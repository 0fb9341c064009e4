#include "tests/support/two_stage.h"

#include <math.h>
#include <string.h>

void two_stage_start(staged *s, uint64_t seed, int scenarios, stage_size first, stage_size second) {
    memset(s, 0, sizeof *s);
    s->seed = seed;
    s->random = seed * 0x9e3779b97f4a7c15U;
    s->stages = 2;
    s->nodes = 1 + scenarios;
    for (int node = 0; node < s->nodes; node++) {
        stage_size size = node == 0 ? first : second;
        s->stage[node] = node > 0;
        s->parent[node] = node == 0 ? -1 : 0;
        s->weight[node] = node == 0 ? 1 : staged_draw(s, 1, 2);
        s->stage_columns[node > 0] = size.columns;
        s->stage_rows[node > 0] = size.rows;
        for (int k = 0; k < size.columns; k++, s->columns++) {
            s->column_node[s->columns] = node;
            s->integer[s->columns] = true;
        }
        for (int k = 0; k < size.rows; k++, s->rows++) {
            s->row_lower[s->rows] = -INFINITY;
            s->row_upper[s->rows] = INFINITY;
        }
        s->first_column[node + 1] = s->columns;
        s->first_row[node + 1] = s->rows;
    }
}

void two_stage_column(staged *s, int j, double cost, double upper, bool integer) {
    s->node_cost[j] = cost;
    s->cost[j] = cost * s->weight[s->column_node[j]];
    s->upper[j] = upper;
    s->integer[j] = integer;
}

double two_stage_number(staged *s, int least, int most, bool whole) {
    return whole ? staged_draw(s, least, most) : staged_draw(s, 10 * least, 10 * most) / 10.0;
}

int64_t two_stage_solve(staged *s, staged_outcome *outcome, counter kind) {
    staged_opinion opinion = staged_reference(s);
    staged_setting setting = {FORM_STAGE, s->seed % 2, .threads = 1 + (s->seed % 7 == 0), .eager = true};
    setting.ranks = s->seed % 11 < 2 ? 2 + (int)(s->seed % 11) : 0;
    staged_solve(s, setting, &opinion, outcome);
    return outcome->audited > 0 ? outcome->counted[kind] : 0;
}
