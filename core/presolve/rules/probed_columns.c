/* Takes the bounds and the equations that probing finds for integer columns. */
#include "core/presolve/probing.h"
#include "core/presolve/rules/presolver.h"

static void take_bounds(presolver *p, const probe_results *found) {
    for (int j = 0; j < p->columns; j++)
        if (p->integer[j] && !p->gone[j] && use_of(p, j) != USE_PARAMETER &&
            (found->lower[j] > p->lower[j] || found->upper[j] < p->upper[j])) {
            presolver_set_bounds(p, j, found->lower[j], found->upper[j]);
            note_rule(p, RULE_PROBING);
        }
}

/* Two columns of different scenarios stay apart, though they are equal. column_mark shields the binaries. */
static void take_equation(presolver *p, probed_equation q) {
    int j = q.column;
    if (!p->integer[j] || !is_movable(p, j) || p->column_mark[j] || !is_movable(p, q.binary) ||
        stage_of(p, j) != stage_of(p, q.binary) || larger(fabs(q.at_zero), fabs(q.at_one)) > 1e3 ||
        smaller(q.at_zero, q.at_one) < p->lower[j] || larger(q.at_zero, q.at_one) > p->upper[j])
        return;
    p->definition[j] = p->result->post.log.steps.count;
    presolver_add_step(
        p, (logged_step){STEP_DEFINE, j, .sides = {q.at_zero, q.at_zero}, {p->lower[j], p->upper[j]}});
    presolver_add_term(p, q.binary, q.at_zero - q.at_one);
    presolver_move_cost(p, j, q.binary, q.at_one - q.at_zero);
    p->gone[j] = true;
    p->column_mark[q.binary] = 1;
    note_rule(p, RULE_PROBING);
}

void probe_columns(presolver *p) {
    const sparse *rows = &p->by_row;
    program view = {p->rows,      p->columns,      rows->start, rows->index, rows->value, p->row_lower,
                    p->row_upper, p->column_value, p->lower,    p->upper,    p->integer,  p->leeway};
    probe_results found = {0};
    int64_t work = (int64_t)(p->request->parameters->presolve_probing * rows->entries);
    verdict v = work > 0 ? probing_run(&found, &view, NULL, work, p->request->stop) : VERDICT_OPEN;
    if (v == VERDICT_DONE) {
        take_bounds(p, &found);
        for (int k = 0; k < found.equations.count; k++)
            take_equation(p, found.equations.at[k]);
        memset(p->column_mark, 0, (size_t)p->columns * sizeof *p->column_mark);
    }
    p->gave_up |= v == VERDICT_INFEASIBLE;
    probing_release(&found);
}
