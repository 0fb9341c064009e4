#include "core/presolve/reduce_program.h"

#include "core/presolve/rules/presolver.h"

/* Bounds can chase each other for ever, so a round counts only if it makes this share of changes. */
#define LEAST_PROGRESS 1e-3

static int changes_made(const presolver *p) {
    int sum = 0;
    for (int rule = 0; rule < RULES; rule++)
        sum += p->result->made[rule];
    return sum;
}

static void apply(presolver *p, void (*rule)(presolver *)) {
    if (p->gave_up)
        return;
    rule(p);
    p->gave_up |=
        stop_after_work(p->request->stop, 20 * (int64_t)p->by_row.entries + 5 * (p->rows + p->columns));
    if (p->changed && !p->gave_up)
        presolver_rebuild(p);
}

static bool has_progressed(const presolver *p, int before) {
    return !p->gave_up && changes_made(p) - before > LEAST_PROGRESS * (p->rows + p->columns);
}

/* The dearer rules run when the cheap ones have nothing more. */
static void run_rounds(presolver *p) {
    for (int round = 0; round < p->request->parameters->presolve_rounds; round++) {
        int before = changes_made(p);
        apply(p, simplify_rows);
        apply(p, drop_dominated_values);
        /* Parallel columns would pass for slacks, and the first to go would hide the others. */
        if (round == 0 && !p->narrows_continuous && !p->request->is_gentle)
            apply(p, drop_dominated_columns);
        apply(p, substitute_columns);
        if (has_progressed(p, before))
            continue;
        apply(p, merge_parallel_rows);
        apply(p, merge_twins);
        if (!p->request->is_gentle)
            apply(p, drop_dominated_columns);
        if (!has_progressed(p, before))
            return;
    }
}

/* Numbers the columns that stay in column_mark, and defines the fixed ones. */
static int keep_columns(presolver *p) {
    int kept = 0;
    for (int j = 0; j < p->columns; j++) {
        bool is_used = sparse_length(&p->by_column, j) > 0 || use_of(p, j) != USE_ORDINARY;
        if (p->gone[j])
            continue;
        if (is_used || p->lower[j] < p->upper[j]) {
            p->column_mark[j] = kept;
            p->result->column_origin[kept++] = j;
        } else if (p->lower[j] != 0) {
            range value = {p->lower[j], p->lower[j]};
            presolver_add_step(p, (logged_step){STEP_DEFINE, j, .sides = value, .bounds = value});
        }
    }
    return kept;
}

static double most_misses(const presolver *p) {
    double most = 1;
    for (int i = 0; i < p->rows; i++)
        most = row_is_gone(p, i) ? most : larger(most, p->row_misses[i]);
    for (int j = 0; j < p->columns; j++)
        most = p->gone[j] ? most : larger(most, p->bound_misses[j]);
    return most;
}

static bool write_result(presolver *p, const program *given) {
    reduction *r = p->result;
    const sparse *rows = &p->by_row;
    r->column_origin = array_new((size_t)p->columns, sizeof(int));
    r->row_origin = array_new((size_t)p->rows, sizeof(int));
    if (!r->column_origin || !r->row_origin)
        return false;
    int columns = keep_columns(p);
    r->reduced = editable_new(&(program){.leeway = given->leeway * most_misses(p)}, false,
                              (editable_room){(size_t)p->rows, (size_t)columns, (size_t)rows->entries});
    if (!r->reduced || p->gave_up)
        return false;
    for (int k = 0; k < columns; k++) {
        int j = r->column_origin[k];
        editable_add_column(r->reduced, given->cost[j], p->lower[j], p->upper[j], p->integer[j]);
    }
    for (int i = 0; i < p->rows; i++) {
        if (row_is_gone(p, i))
            continue;
        r->row_origin[r->reduced->program.rows] = i;
        editable_add_row(r->reduced, p->row_lower[i] + 0.0, p->row_upper[i] + 0.0);
        for (int e = rows->start[i]; e < rows->start[i + 1]; e++)
            editable_add_entry(r->reduced, p->column_mark[rows->index[e]], rows->value[e]);
    }
    return true;
}

bool reduction_run(const program *given, const reduction_request *request, reduction *result) {
    *result = (reduction){0};
    presolver p = {request, .result = result};
    bool done = presolver_load(&p, given);
    if (done) {
        run_rounds(&p);
        p.narrows_continuous = !request->is_gentle && request->parameters->presolve_narrows;
        if (p.narrows_continuous)
            run_rounds(&p);
        int before = changes_made(&p);
        if (!request->is_gentle)
            apply(&p, probe_columns);
        if (changes_made(&p) > before)
            run_rounds(&p);
        apply(&p, simplify_rows);
        done = !p.gave_up && write_result(&p, given);
    }
    presolver_release(&p);
    return done;
}

void reduction_release(reduction *result) {
    free(result->reduced);
    free(result->column_origin);
    free(result->row_origin);
    postsolve_release(&result->post);
    *result = (reduction){0};
}
