/* A solve from the outside: presolve, split into independent parts, search each, check the whole. */
#include "core/base/safe.h"
#include "core/base/sets.h"
#include "core/mip/mip_search.h"

#include <assert.h>
#include <float.h>

/* Below this many entries, presolve costs more than a search of a few nodes. */
enum { FEW_ENTRIES = 24, NODES_WORTH_REPEATING = 1000 };

struct mip {
    formulation entire, part;
    mip_search search;
    int capacity;
    int *origin;      /* of each column of `entire`, in the program */
    int *leader;      /* disjoint sets of columns */
    int *next_column; /* each part's columns, and its rows, as lists that start at its leader */
    int *first_row, *next_row;
    int *place, *part_origin;
    double *point, *hint, *part_hint, *known, *part_known;

    /* The solve at hand, for the callbacks. */
    const program *program;
    const mip_request *request;
    const int *searched_origin;
    int searched_columns;
    mip_answer others; /* the sum over all that is settled outside the part being searched */
};

mip *mip_new(void) {
    return calloc(1, sizeof(mip));
}

static bool resize(mip *mip, int size) {
    return GROW(mip->origin, size) && GROW(mip->leader, size) && GROW(mip->next_column, size) &&
           GROW(mip->first_row, size) && GROW(mip->next_row, size) && GROW(mip->place, size) &&
           GROW(mip->part_origin, size) && GROW(mip->point, size) && GROW(mip->hint, size) &&
           GROW(mip->part_hint, size) && GROW(mip->known, size) && GROW(mip->part_known, size);
}

void mip_free(mip *mip) {
    if (!mip)
        return;
    resize(mip, ARRAY_RELEASE);
    formulation_release(&mip->entire);
    formulation_release(&mip->part);
    mip_search_release(&mip->search);
    free(mip);
}

static bool reserve(mip *mip, const program *program) {
    int needed = program->rows > program->columns ? program->rows : program->columns;
    if (needed < mip->capacity)
        return true;
    int size = array_capacity_for(mip->capacity, (size_t)needed + 1);
    if (!resize(mip, size))
        return false;
    mip->capacity = size;
    return true;
}

/* Returns the leader of the largest part. `place` gets the size of each leader's. */
static int find_parts(mip *mip) {
    const formulation *entire = &mip->entire;
    const sparse *rows = &entire->by_row;
    int *leader = mip->leader, *size = mip->place, largest = 0;
    for (int j = 0; j < entire->columns; j++) {
        leader[j] = j;
        size[j] = 0;
        mip->next_column[j] = mip->first_row[j] = -1;
    }
    for (int i = 0; i < entire->rows; i++)
        for (int e = rows->start[i] + 1; e < rows->start[i + 1]; e++)
            sets_join(leader, rows->index[e - 1], rows->index[e]);
    for (int j = 0; j < entire->columns; j++)
        size[sets_find(leader, j)]++;
    for (int j = entire->columns - 1; j >= 0; j--) {
        int first = sets_find(leader, j);
        largest = size[j] > size[largest] ? j : largest;
        if (first != j) {
            mip->next_column[j] = mip->next_column[first];
            mip->next_column[first] = j;
        }
    }
    for (int i = entire->rows - 1; i >= 0; i--) {
        int first = sets_find(leader, rows->index[rows->start[i]]);
        mip->next_row[i] = mip->first_row[first];
        mip->first_row[first] = i;
    }
    return largest;
}

static bool extract_part(mip *mip, int leader) {
    const formulation *entire = &mip->entire;
    formulation *part = &mip->part;
    if (!formulation_reset(part, entire->rows, entire->columns, entire->by_row.entries))
        return false;
    part->leeway = entire->leeway;
    for (int j = leader; j >= 0; j = mip->next_column[j]) {
        int to = mip->place[j] = part->columns++;
        mip->part_origin[to] = mip->origin[j];
        formulation_copy_column(part, to, entire, j);
    }
    for (int i = mip->first_row[leader]; i >= 0; i = mip->next_row[i]) {
        for (int e = entire->by_row.start[i]; e < entire->by_row.start[i + 1]; e++)
            sparse_push(&part->by_row, mip->place[entire->by_row.index[e]], entire->by_row.value[e]);
        part->row_lower[part->by_row.count] = entire->row_lower[i];
        part->row_upper[part->by_row.count] = entire->row_upper[i];
        sparse_close(&part->by_row);
    }
    return formulation_seal(part);
}

/* An infeasible part makes the whole so, whatever is known of the others. */
static double bound_of_both(double a, double b) {
    return a == INFINITY || b == INFINITY ? INFINITY : sum_below(a, b);
}

static void scatter(mip *mip, const double *x) {
    for (int j = 0; j < mip->searched_columns; j++)
        mip->point[mip->searched_origin[j]] = x[j];
}

static void report_point(void *context, const double *x) {
    mip *mip = context;
    scatter(mip, x);
    if (point_settle(mip->program, mip->point) < mip->request->cutoff)
        mip->request->on_point(mip->request->context, mip->point);
}

static void report_bound(void *context, double bound) {
    const mip *mip = context;
    mip->request->on_bound(mip->request->context, bound_of_both(bound, mip->others.bound));
}

/* A column that presolve found to be whole in some optimum may be fractional in the known one. */
static known_point known_in_part(mip *mip, known_point known, const formulation *part, const int *origin) {
    for (int j = 0; known.audit && j < part->columns; j++) {
        mip->part_known[j] = mip->known[origin[j]];
        if (part->integer[j] && !is_whole(mip->part_known[j]))
            known.audit = NULL;
    }
    if (!known.audit)
        return known;
    program reduced = formulation_program(part);
    known = (known_point){known.audit, mip->part_known, point_cost(&reduced, mip->part_known)};
    audit_program(known, &reduced, "presolve of a block");
    return known;
}

/* Only the last part can use the cutoff and the gap, and speak for the whole. */
static void search_part(mip *mip, formulation *part, const int *origin, mip_task task, bool is_last) {
    mip_answer *sum = &mip->others;
    mip_request *request = &task.request;
    request->cutoff = is_last && isfinite(sum->bound) ? sum_above(request->cutoff, -sum->bound) : INFINITY;
    request->gap = is_last ? request->gap : 0;
    request->on_point = is_last && request->on_point && isfinite(sum->value) ? report_point : NULL;
    request->on_bound = is_last && request->on_bound ? report_bound : NULL;
    request->context = mip;
    for (int j = 0; j < part->columns && request->hint; j++)
        mip->part_hint[j] = request->hint[origin[j]];
    request->hint = request->hint ? mip->part_hint : NULL;
    if (request->node_limit)
        request->node_limit = request->node_limit > sum->nodes ? request->node_limit - sum->nodes : 1;
    request->offset += isfinite(sum->bound) ? sum->bound : 0;
    request->known = known_in_part(mip, request->known, part, origin);
    mip->searched_origin = origin;
    mip->searched_columns = part->columns;
    mip_answer answer = mip_search_run(&mip->search, part, &task);
    if (isfinite(answer.value))
        scatter(mip, mip->search.best_point);
    sum->value += answer.value;
    sum->bound = bound_of_both(sum->bound, answer.bound);
    sum->nodes += is_last || answer.nodes > 1 ? answer.nodes : 0;
    if (answer.verdict == VERDICT_CUTOFF)
        sum->bound = larger(sum->bound, mip->request->cutoff);
    if (answer.verdict != VERDICT_OPTIMAL &&
        (sum->verdict != VERDICT_UNBOUNDED || answer.verdict == VERDICT_INFEASIBLE))
        sum->verdict = answer.verdict;
}

static void search_parts(mip *mip, const mip_task *task) {
    formulation *entire = &mip->entire;
    int largest = find_parts(mip);
    if (mip->place[largest] == entire->columns) {
        search_part(mip, entire, mip->origin, *task, true);
        return;
    }
    for (int j = 0; j <= entire->columns && mip->others.verdict != VERDICT_INFEASIBLE; j++) {
        bool is_last = j == entire->columns;
        if (!is_last && (mip->leader[j] != j || j == largest))
            continue;
        if (!extract_part(mip, is_last ? largest : j)) {
            mip->others = (mip_answer){VERDICT_NO_MEMORY, INFINITY, -INFINITY, 0};
            return;
        }
        search_part(mip, &mip->part, mip->part_origin, *task, is_last);
    }
}

static mip_answer without_point(verdict verdict) {
    return (mip_answer){verdict, INFINITY, verdict == VERDICT_INFEASIBLE ? INFINITY : -INFINITY, 0};
}

/* Leaves its point, not yet checked against the program, in `point`. */
static mip_answer attempt(mip *mip, const program *program, const mip_task *task, bool presolves) {
    formulation *entire = &mip->entire;
    if (!formulation_load(entire, program))
        return without_point(VERDICT_NO_MEMORY);
    for (int j = 0; j < program->columns; j++) {
        mip->origin[j] = j;
        mip->point[j] = 0;
    }
    count_up(task->request.stop.counters, COUNT_WORK, 500 + 60 * (int64_t)entire->by_row.entries);
    double *known = task->request.known.audit
                        ? memcpy(mip->known, task->request.known.x, (size_t)program->columns * sizeof *known)
                        : NULL;
    verdict reduced =
        presolves ? formulation_reduce(entire, mip->origin, mip->point, mip->place, known) : VERDICT_DONE;
    if (reduced != VERDICT_DONE || formulation_is_crossed(entire))
        return without_point(reduced == VERDICT_DONE ? VERDICT_INFEASIBLE : reduced);
    safe_sum fixed = {0};
    for (int j = 0; presolves && j < program->columns; j++)
        if (mip->point[j] != 0)
            safe_add_product(&fixed, program->cost[j], mip->point[j]);
    mip->others = (mip_answer){VERDICT_OPTIMAL, safe_value(fixed), safe_below(fixed), 0};
    if (!presolves)
        search_part(mip, entire, mip->origin, *task, true);
    else if (entire->columns)
        search_parts(mip, task);
    return mip->others;
}

mip_answer mip_run(mip *mip, const program *program, const mip_task *task, double *x) {
    if (!reserve(mip, program))
        return without_point(VERDICT_NO_MEMORY);
    mip->program = program;
    mip->request = &task->request;
    bool presolves =
        task->depth > 0 || (program->rows && program->start[program->rows] - program->start[0] > FEW_ENTRIES);
    for (;; presolves = false) {
        mip_answer answer = attempt(mip, program, task, presolves);
        if (isfinite(answer.value)) {
            answer.value = point_settle(program, mip->point);
            answer.bound = smaller(answer.bound, answer.value);
            if (isinf(answer.value) && answer.verdict == VERDICT_OPTIMAL)
                answer.verdict = VERDICT_NUMERICS;
        }
        if (isfinite(answer.value) && program->columns)
            memcpy(x, mip->point, (size_t)program->columns * sizeof *x);
        if (answer.verdict != VERDICT_NUMERICS || !presolves || answer.nodes > NODES_WORTH_REPEATING)
            return answer;
    }
}

/* Unless the search has found better, the hint is the answer. */
static mip_answer fall_back_on_hint(mip_answer answer, double value, bool is_proven) {
    if (answer.verdict == VERDICT_CUTOFF || answer.verdict == VERDICT_INFEASIBLE ||
        answer.verdict == VERDICT_OPTIMAL)
        answer.verdict = is_proven || answer.bound >= value ? VERDICT_OPTIMAL : VERDICT_STOPPED;
    answer.value = value;
    answer.bound = smaller(answer.bound, value);
    return answer;
}

static bool costs_are_whole(const program *program) {
    for (int j = 0; j < program->columns; j++)
        if (program->cost[j] != 0 && !(program->integer[j] && is_whole(program->cost[j])))
            return false;
    return true;
}

mip_answer mip_solve(mip *mip, const program *program, const mip_request *request, double *x) {
    if (!reserve(mip, program))
        return without_point(VERDICT_NO_MEMORY);
    mip_task task = {.request = *request};
    task.request.tolerance = request->tolerance > 0 ? request->tolerance : TOLERANCE_BLOCK_GAP;
    task.request.parameters = request->parameters ? request->parameters : &default_parameters;
    size_t size = (size_t)program->columns * sizeof *x;
    double hinted = request->hint ? point_settle(program, memcpy(mip->hint, request->hint, size)) : INFINITY;
    task.request.hint = isfinite(hinted) ? mip->hint : NULL;
    if (hinted < request->cutoff) {
        double tolerance = costs_are_whole(program) ? 0 : GAP_SHARE * mip_tolerance(&task.request, hinted);
        task.request.cutoff = hinted - larger(tolerance, request->gap);
    }
    mip_answer answer = mip_run(mip, program, &task, x);
    if (hinted < request->cutoff && (hinted < answer.value || answer.verdict == VERDICT_CUTOFF)) {
        if (hinted < answer.value)
            memcpy(x, mip->hint, size);
        answer = fall_back_on_hint(answer, smaller(hinted, answer.value),
                                   request->gap == 0 || answer.verdict == VERDICT_OPTIMAL);
    }
    if (answer.verdict == VERDICT_OPTIMAL && answer.bound >= request->cutoff)
        answer.verdict = VERDICT_CUTOFF;
    if (answer.verdict != VERDICT_OPTIMAL && answer.value >= request->cutoff)
        answer.value = INFINITY;
    /* Past this, doubles cannot tell whole costs apart. */
    if (answer.verdict == VERDICT_OPTIMAL && fabs(answer.value) >= EXACT_INTEGER_LIMIT &&
        costs_are_whole(program)) {
        answer.verdict = VERDICT_NUMERICS;
        answer.bound -= 4 * DBL_EPSILON * fabs(answer.bound);
    }
    assert(answer.bound <= answer.value);
    audit_bound(request->known, answer.bound, "the bound of a block");
    return answer;
}
