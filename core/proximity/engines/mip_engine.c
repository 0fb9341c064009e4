/* A leaf solved by branch and cut. Past answers are kept as witnesses: a bound carries over to any tighter
 * rows, and a point to any rows that it meets. */
#include "core/proximity/engines/engine.h"

#include "core/direct/direct.h"
#include "core/proximity/engines/enumeration.h"
#include "core/proximity/fit.h"
#include "core/proximity/known.h"

/* With an unbounded integer column branch and cut may never end; the direct method does. */
enum { MOST_WITNESSES = 48, NODES_IN_OPEN_WINDOW = 5000, STEPS_PER_NONZERO = 200, LONG_OVERRUNS = 4 };

typedef struct {
    range sides;
    double activity;
} witness_row;

typedef struct {
    range value;
    witness_row rows[]; /* one for each row with a tie; the point follows */
} witness;

typedef struct witness_list {
    int count, oldest;
    witness *at[MOST_WITNESSES];
} witness_list;

/* A leaf's program at a box of states. */
typedef struct {
    program program;
    int *tied, ties; /* the rows that depend on the state */
} posed;

void witness_list_free(witness_list *list) {
    for (int k = 0; list && k < list->count; k++)
        free(list->at[k]);
    free(list);
}

static bool pose(const block *b, state_box state, scratch *stack, posed *made) {
    double *lower = SCRATCH(stack, double, b->own.rows), *upper = SCRATCH(stack, double, b->own.rows);
    *made = (posed){b->own, SCRATCH(stack, int, b->own.rows), 0};
    if (stack->failed)
        return false;
    for (int i = 0; i < b->own.rows; i++) {
        range sides = row_sides(b, i, state);
        if (b->row_tie[i].coordinate >= 0) {
            made->tied[made->ties++] = i;
            sides = row_is_integral(&b->own, i) ? on_lattice(b, sides) : sides;
        }
        lower[i] = sides.lower;
        upper[i] = sides.upper;
    }
    made->program.row_lower = lower;
    made->program.row_upper = upper;
    return true;
}

static bool has_crossed_sides(const posed *p) {
    for (int t = 0; t < p->ties; t++)
        if (p->program.row_lower[p->tied[t]] > p->program.row_upper[p->tied[t]])
            return true;
    return false;
}

/* Needs the block's lock. Writes the best fitting point to x. */
static range consult(const witness_list *list, const block *b, const posed *p, double *x) {
    range known = {-INFINITY, INFINITY};
    const witness *best = NULL;
    for (int k = 0; list && k < list->count; k++) {
        const witness *w = list->at[k];
        bool looser = w->value.lower > known.lower, fits = w->value.upper < known.upper;
        for (int t = 0; t < p->ties && (looser || fits); t++) {
            range sides = {p->program.row_lower[p->tied[t]], p->program.row_upper[p->tied[t]]};
            const witness_row *row = &w->rows[t];
            looser &= row->sides.lower <= sides.lower && row->sides.upper >= sides.upper;
            fits &= larger(sides.lower - row->activity, row->activity - sides.upper) <=
                    side_noise(b, row->activity);
        }
        known.lower = looser ? w->value.lower : known.lower;
        known.upper = fits ? w->value.upper : known.upper;
        best = fits ? w : best;
    }
    if (best)
        memcpy(x, best->rows + p->ties, (size_t)p->program.columns * sizeof(double));
    return known;
}

/* Needs the block's lock. When the budget is spent, the oldest witness makes room. */
static void keep(block_memory *memory, memo_budget *budget, const posed *p, range value, const double *x) {
    size_t point_bytes = (size_t)p->program.columns * sizeof(double);
    size_t bytes = sizeof(witness) + (size_t)p->ties * sizeof(witness_row) + point_bytes;
    if (!memory->witness && memo_budget_take(budget, sizeof(witness_list)))
        memory->witness = calloc(1, sizeof(witness_list));
    witness_list *list = memory->witness;
    witness *w =
        list && list->count < MOST_WITNESSES && memo_budget_take(budget, bytes) ? malloc(bytes) : NULL;
    if (w) {
        list->at[list->count++] = w;
    } else if (list && list->count > 0) {
        w = list->at[list->oldest];
        list->oldest = (list->oldest + 1) % list->count;
    } else {
        return;
    }
    w->value = value;
    for (int t = 0; t < p->ties; t++) {
        int i = p->tied[t];
        w->rows[t] = (witness_row){{p->program.row_lower[i], p->program.row_upper[i]},
                                   value.upper < INFINITY ? row_activity(&p->program, i, x) : 0};
    }
    if (value.upper < INFINITY)
        memcpy(w->rows + p->ties, x, point_bytes);
}

static bool has_open_window(const program *p) {
    for (int j = 0; j < p->columns; j++)
        if (p->integer[j] && p->upper[j] - p->lower[j] > NODES_IN_OPEN_WINDOW)
            return true;
    return false;
}

/* `known.upper` is the cost of x. Improves both where it can. */
static range branch_and_cut(worker *me, const program *p, const question *q, range known, double *x,
                            known_point audited) {

    double *found = SCRATCH(&me->stack, double, p->columns);
    if (!found)
        return out_of_memory(me);
    const double *hint = known.upper < INFINITY ? x : NULL;
    int64_t limit = q->node_limit == 0 && has_open_window(p) ? NODES_IN_OPEN_WINDOW : q->node_limit;
    mip_request wanted = {.cutoff = q->cutoff, .node_limit = limit, .hint = hint, .known = audited};
    mip_answer a = worker_solve_mip(me, p, wanted, found);
    bool given_up = a.verdict == VERDICT_NUMERICS || a.verdict == VERDICT_UNBOUNDED ||
                    (a.verdict == VERDICT_STOPPED && q->node_limit == 0);
    if ((given_up || a.verdict == VERDICT_STOPPED) && worker_poll(me))
        return known;
    if (given_up) {
        direct_request request = {.cutoff = q->cutoff,
                                  .start = hint,
                                  .without_mip = a.verdict == VERDICT_NUMERICS,
                                  .stop = me->stop};
        direct_answer d = direct_solve(p, &request, found);
        a = (mip_answer){.verdict = d.verdict, .value = d.value, .bound = (double)d.bound};
    }
    if (a.verdict == VERDICT_UNBOUNDED || a.verdict > VERDICT_STOPPED ||
        (given_up && a.verdict == VERDICT_STOPPED))
        halt_with(me->halt, a.verdict == VERDICT_UNBOUNDED ? VERDICT_NUMERICS : a.verdict);
    if (a.value < known.upper) {
        known.upper = a.value;
        memcpy(x, found, (size_t)p->columns * sizeof(double));
    }
    double bound = a.verdict == VERDICT_CUTOFF ? larger(a.bound, q->cutoff) : a.bound;
    known.lower = smaller(larger(known.lower, bound), known.upper);
    return known;
}

/* Enumeration beats branch and cut on small leaves as long as it ends in about its time. A success
 * makes up for an overrun. */
static bool enumerate_instead(worker *me, const block *b, const question *q, range *known, double *x) {
    block_record *record = record_of(me, b);
    const layout *p = atomic_load_explicit(&record->layout, memory_order_acquire);
    uint8_t overruns = atomic_load_explicit(&record->long_overruns, memory_order_relaxed);
    if (!p || overruns >= LONG_OVERRUNS)
        return false;
    double wanted = smaller(known->upper, q->cutoff), value = wanted;
    bool ended = enumerate_best(me, b, p, q->state, STEPS_PER_NONZERO * (int)b->total_nonzeros, &value, x);
    known->upper = value < wanted ? value : known->upper;
    known->lower = ended ? value : known->lower;
    atomic_store_explicit(&record->long_overruns, ended ? overruns - (overruns > 0) : overruns + 2,
                          memory_order_relaxed);
    return ended;
}

static bool applies(const worker *me, const block *b) {
    (void)me;
    return b->children == 0;
}

static bool solve(worker *me, const block *b, const question *q, range *value) {
    scratch *stack = &me->stack;
    scratch_mark mark = stack->top;
    spinlock *lock = &record_of(me, b)->lock;
    block_memory *memory = engine_memory(me, b);
    posed p;
    double *x = q->x ? q->x : SCRATCH(stack, double, b->own.columns);
    if (!memory || !x || !pose(b, q->state, stack, &p)) {
        out_of_memory(me);
        return true;
    }
    spinlock_take(lock);
    range known = has_crossed_sides(&p) ? exactly(INFINITY) : consult(memory->witness, b, &p, x);
    spinlock_drop(lock);
    worker_spend(me, b->total_nonzeros + 100);
    if (known.lower < q->cutoff && !value_is_settled(me, b, known) &&
        !(q->x && known.upper <= q->good_enough)) {
        bool is_tree_block = b == me->shared->tree->block[b->id];
        const known_subtree *audited = is_tree_block ? known_at(me, b, q->state) : NULL;
        if (!enumerate_instead(me, b, q, &known, x))
            known = branch_and_cut(me, &p.program, q, known, x, audited ? audited->point : (known_point){0});
        spinlock_take(lock);
        if (!halted(me->halt))
            keep(memory, &me->shared->budget, &p, known, x);
        spinlock_drop(lock);
    }
    known.lower = smaller(known.lower, known.upper);
    if (q->need && known.upper < INFINITY)
        need_of_point(b, x, q->need);
    scratch_return(stack, mark);
    *value = known;
    return true;
}

const engine mip_engine = {applies, solve, .takes_boxes = true, .gives_need = true};
