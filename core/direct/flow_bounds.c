#include "core/direct/flow_bounds.h"

#include "core/base/number.h"
#include "core/presolve/dominance.h"

#define LARGEST_CAP 1e6

/* Only continuous columns of equations pass for flows: a capacity that flows hold up would spoil their
 * network. The others are given a profit, which keeps them where they are. */
static void price_flows(const program *p, double *cost) {
    for (int j = 0; j < p->columns; j++)
        cost[j] = -1;
    for (int i = 0; i < p->rows; i++)
        for (int e = p->start[i]; p->row_lower[i] == p->row_upper[i] && e < p->start[i + 1]; e++)
            cost[p->index[e]] = p->integer[p->index[e]] ? -1 : p->cost[p->index[e]];
}

int bound_flows(editable *copy) {
    program flows = copy->program;
    scratch stack = {0};
    sparse rows = {0}, columns = {0};
    double *cost = SCRATCH(&stack, double, flows.columns), *cap = SCRATCH(&stack, double, flows.columns);
    bool is_found = flows.rows > 0 && !stack.failed;
    int fallen = 0;
    if (is_found) {
        price_flows(&copy->program, cost);
        flows.cost = cost;
        memcpy(cap, flows.upper, (size_t)flows.columns * sizeof *cap);
        is_found = sparse_assign(&rows, flows.rows, flows.start, flows.index, flows.value) &&
                   sparse_transpose(&columns, &rows, flows.columns) &&
                   dominance_bounds(&flows, &columns, flows.columns, &stack, cap);
    }
    for (int j = 0; is_found && j < flows.columns; j++)
        if (cap[j] < copy->upper[j] && fabs(cap[j]) < LARGEST_CAP) {
            copy->upper[j] = cap[j];
            fallen++;
        }
    sparse_release(&rows);
    sparse_release(&columns);
    scratch_free(&stack);
    return fallen;
}
