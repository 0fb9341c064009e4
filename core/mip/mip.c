/* A solve from the outside: presolve, split into independent parts, search each, check the whole. */
#include "core/base/safe.h"
#include "core/mip/independent_parts.h"
#include "core/mip/mip_search.h"

#include <assert.h>
#include <float.h>

/* Below this many entries, presolve costs more than a search of a few nodes. */
enum { FEW_ENTRIES = 24, NODES_WORTH_REPEATING = 1000 };
/* Parts take turns, so that a hard one keeps no other from its point and its bound. */
#define FIRST_TURN 0.5
/* A later turn starts its part afresh, so those are few and long. */
enum { SECOND_TURN = 8, TURN_GROWTH = 4 };

/* A part whose search has not ended. */
typedef struct {
    int leader;
    mip_answer answer;
} open_part;

struct mip {
    formulation entire;
    independent_parts parts;
    LIST(open_part) open;
    mip_search search;
    int capacity;
    int *origin; /* of each column of `entire`, in the program */
    double *point, *hint, *known, *part_known;

    /* The solve at hand, for the callbacks. */
    const program *program;
    const mip_request *request;
    const int *searched_origin;
    int searched_columns;
    const double *news; /* the last that came */
    bool has_news;      /* for the part being searched */
    mip_answer others;  /* the sum over all that is outside the part being searched */
};

mip *mip_new(void) {
    return calloc(1, sizeof(mip));
}

static bool resize(mip *mip, int size) {
    return GROW(mip->origin, size) && GROW(mip->point, size) && GROW(mip->hint, size) &&
           GROW(mip->known, size) && GROW(mip->part_known, size) && parts_resize(&mip->parts, size);
}

void mip_free(mip *mip) {
    if (!mip)
        return;
    resize(mip, ARRAY_RELEASE);
    formulation_release(&mip->entire);
    formulation_release(&mip->parts.part);
    free(mip->open.at);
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

static void report_relaxation(void *context, double value, const double *x) {
    mip *mip = context;
    scatter(mip, x);
    mip->request->on_relaxation(mip->request->context, value + mip->others.value, mip->point);
}

static const double *ask_for_news(void *context) {
    mip *mip = context;
    const double *news = mip->request->news(mip->request->context);
    bool has_news = news || mip->has_news;
    mip->news = news ? news : mip->news;
    mip->has_news = false;
    return has_news ? mip->news : NULL;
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

static mip_answer without_point(verdict verdict) {
    return (mip_answer){verdict, INFINITY, verdict == VERDICT_INFEASIBLE ? INFINITY : -INFINITY, 0};
}

static mip_answer answer_for_both(mip_answer a, mip_answer b) {
    bool second_decides =
        b.verdict == VERDICT_INFEASIBLE || (b.verdict != VERDICT_OPTIMAL && a.verdict != VERDICT_UNBOUNDED &&
                                            a.verdict != VERDICT_INFEASIBLE && a.verdict != VERDICT_CUTOFF);
    return (mip_answer){second_decides ? b.verdict : a.verdict, a.value + b.value,
                        bound_of_both(a.bound, b.bound), a.nodes + b.nodes};
}

/* A part can use the cutoff, and speak for the whole, once all others have a bound or a point. A point that
 * costs less than `known_value` goes into `point`. */
static mip_answer search_part(mip *mip, formulation *part, const int *origin, mip_task task,
                              double known_value) {
    const mip_answer *others = &mip->others;
    mip_request *request = &task.request;
    bool has_bound = isfinite(others->bound), has_point = isfinite(others->value);
    bool is_last = others->verdict != VERDICT_STOPPED;
    request->cutoff = has_bound ? sum_above(request->cutoff, -others->bound) : INFINITY;
    request->gap =
        has_point && has_bound ? larger(request->gap - (is_last ? 0 : others->value - others->bound), 0) : 0;
    request->on_point = has_point && request->on_point ? report_point : NULL;
    request->on_bound = has_bound && request->on_bound ? report_bound : NULL;
    request->on_relaxation =
        is_last && has_point && isinf(known_value) && request->on_relaxation ? report_relaxation : NULL;
    request->news = request->news ? ask_for_news : NULL;
    request->context = mip;
    request->hint = isfinite(known_value) ? mip->point : request->hint;
    request->offset += has_bound ? others->bound : 0;
    request->known = known_in_part(mip, request->known, part, origin);
    task.origin = mip->searched_origin = origin;
    mip->searched_columns = part->columns;
    mip->has_news = mip->news != NULL;
    mip_answer answer = mip_search_run(&mip->search, part, &task);
    if (answer.value < known_value)
        scatter(mip, mip->search.best_point);
    answer.value = smaller(answer.value, known_value);
    return answer;
}

static void search_entire(mip *mip, const mip_task *task) {
    mip->others = answer_for_both(mip->others, search_part(mip, &mip->entire, mip->origin, *task, INFINITY));
}

/* Gives a part its turn, with `mip->others` set. A turn of 0 has no end. */
static void take_turn(mip *mip, open_part *open, mip_task task, double turn) {
    independent_parts *parts = &mip->parts;
    mip_answer before = open->answer;
    if (!parts_extract(parts, &mip->entire, mip->origin, open->leader)) {
        open->answer = without_point(VERDICT_NO_MEMORY);
        return;
    }
    /* A neighbourhood has one turn for each part, and wants some gain from each. */
    double share = (double)parts->part.columns / mip->entire.columns;
    int64_t spent = mip->others.nodes + before.nodes, *nodes = &task.request.node_limit;
    if (task.work_limit) {
        task.work_limit = 1 + (int64_t)((double)task.work_limit * sqrt(share));
    } else {
        task.work_limit =
            (int64_t)smaller(turn * (task.request.parameters->plans_after +
                                     task.request.parameters->plan_effort * parts->part.by_row.entries),
                             1e18);
        if (*nodes)
            *nodes = *nodes > spent ? *nodes - spent : 1;
    }
    mip_answer answer = search_part(mip, &parts->part, parts->origin, task, before.value);
    answer.bound = smaller(larger(answer.bound, before.bound), answer.value);
    answer.nodes = before.nodes + (answer.nodes > 1 || open->leader == parts->largest ? answer.nodes : 0);
    open->answer = answer;
}

/* The sum of what has ended and of the open parts, but for one. */
static mip_answer sum_of_parts(const mip *mip, mip_answer ended, int except) {
    for (int k = 0; k < mip->open.count; k++)
        if (k != except)
            ended = answer_for_both(mip->open.at[k].answer, ended);
    return ended;
}

static bool is_decided(mip_answer sum) {
    return sum.verdict == VERDICT_INFEASIBLE || sum.verdict == VERDICT_CUTOFF ||
           sum.verdict == VERDICT_NO_MEMORY;
}

/* Every part's first turn, and the largest's last. Returns the sum of those that have ended. */
static mip_answer begin_parts(mip *mip, const mip_task *task) {
    const independent_parts *parts = &mip->parts;
    mip_answer ended = mip->others, all = ended;
    for (int j = 0; j <= mip->entire.columns && !is_decided(ended); j++) {
        bool is_last = j == mip->entire.columns;
        if (!is_last && (parts->leader[j] != j || j == parts->largest))
            continue;
        open_part part = {is_last ? parts->largest : j, without_point(VERDICT_STOPPED)};
        mip->others = is_last ? all : answer_for_both(all, part.answer);
        take_turn(mip, &part, *task,
                  task->request.is_guess || (is_last && mip->open.count == 0) ? 0 : FIRST_TURN);
        all = answer_for_both(all, part.answer);
        if (part.answer.verdict != VERDICT_STOPPED)
            ended = answer_for_both(ended, part.answer);
        else if (!LIST_PUSH(mip->open, part))
            return without_point(VERDICT_NO_MEMORY);
        if (!is_last && is_decided(ended))
            return answer_for_both(without_point(VERDICT_STOPPED), ended);
    }
    return ended;
}

static bool may_take_turns(const mip_task *task, mip_answer sum) {
    const mip_request *request = &task->request;
    return !task->work_limit && !request->is_guess &&
           (!request->node_limit || sum.nodes < request->node_limit) &&
           !(request->gap > 0 && sum.value < request->cutoff && sum.value - sum.bound <= request->gap) &&
           !is_decided(sum) && !stop_requested(request->stop);
}

static void search_parts(mip *mip, const mip_task *task) {
    mip->open.count = 0;
    mip_answer ended = begin_parts(mip, task);
    double turn = SECOND_TURN;
    for (int k = 0; mip->open.count > 0 && may_take_turns(task, sum_of_parts(mip, ended, -1));) {
        open_part *part = &mip->open.at[k];
        bool is_alone = mip->open.count == 1;
        mip->others = sum_of_parts(mip, ended, k);
        take_turn(mip, part, *task, is_alone ? 0 : turn);
        if (part->answer.verdict == VERDICT_STOPPED && is_alone)
            break;
        if (part->answer.verdict == VERDICT_STOPPED) {
            k++;
        } else {
            ended = answer_for_both(ended, part->answer);
            *part = mip->open.at[--mip->open.count];
        }
        turn *= k == mip->open.count ? TURN_GROWTH : 1;
        k = k == mip->open.count ? 0 : k;
    }
    mip->others = sum_of_parts(mip, ended, -1);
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
    verdict reduced = presolves ? formulation_reduce(entire, mip->origin, mip->point, mip->parts.place, known)
                                : VERDICT_DONE;
    if (reduced != VERDICT_DONE || formulation_is_crossed(entire))
        return without_point(reduced == VERDICT_DONE ? VERDICT_INFEASIBLE : reduced);
    safe_sum fixed = {0};
    for (int j = 0; presolves && j < program->columns; j++)
        if (mip->point[j] != 0)
            safe_add_product(&fixed, program->cost[j], mip->point[j]);
    mip->others = (mip_answer){VERDICT_OPTIMAL, safe_value(fixed), safe_below(fixed), 0};
    mip->news = NULL;
    if (presolves && entire->columns)
        parts_find(&mip->parts, entire);
    if (!presolves || (entire->columns && mip->parts.count == 1))
        search_entire(mip, task);
    else if (entire->columns)
        search_parts(mip, task);
    if (mip->others.verdict == VERDICT_CUTOFF)
        mip->others.bound = larger(mip->others.bound, task->request.cutoff);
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
    counters own_clock;
    if (!request->stop.counters)
        task.request.stop.counters = memset(&own_clock, 0, sizeof own_clock);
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
