/* When heuristics run, and which. Together they get a share of the work, and more while they close the gap.
 * Among themselves they take turns, the more often the more they have gained. */
#include "core/mip/mip_search.h"

/* A gain pays for its work if that rate would close the gap in this many times the work so far. */
#define PATIENCE 10.0
/* A gap that is wider than this share of the cost says more about the bound than about the point. */
#define WIDEST_GAP 0.02
/* Of all other work, the most that heuristics take however well they do. A relaxation would guide them
 * better. */
#define MOST_SHARE 1.0
#define MOST_SHARE_WHILE_WAITING 0.5
#define URGENT_RUNS 8.0
#define BLOCK_PATIENCE 15.0
#define LEAST_PRIORITY 0.125
#define MOST_PRIORITY 8.0

/* One that nests a search waits until this one has proved long. */
enum { NEEDS_RELAXATION = 1, NEEDS_CENTRE = 2, FIRST_POINT_ONLY = 4, WITHIN_NEIGHBOURHOODS = 8, NESTS = 16 };

typedef struct {
    void (*run)(mip_search *search, heuristic_record *record);
    unsigned conditions;
    size_t off_switch; /* the parameter that turns it off at 0 */
} flat_heuristic;

#define OFF_WITH(name) offsetof(parameters, name)
enum { DIVE = 0 };

static const flat_heuristic HEURISTICS[] = {
    [DIVE] = {heuristic_dive, NEEDS_RELAXATION | WITHIN_NEIGHBOURHOODS, OFF_WITH(dive_share)},
    {heuristic_fix_hubs, 0, OFF_WITH(split_from)},
    {heuristic_round_relaxation, NEEDS_RELAXATION, OFF_WITH(plan_share)},
    {heuristic_round_by_locks, FIRST_POINT_ONLY, OFF_WITH(plan_share)},
    {heuristic_jump, FIRST_POINT_ONLY, OFF_WITH(jump_effort)},
    {heuristic_search_clusters, NEEDS_CENTRE | NESTS, OFF_WITH(region_size)},
    {heuristic_rins, NEEDS_RELAXATION | NEEDS_CENTRE | NESTS, OFF_WITH(plan_share)},
    {heuristic_rens, NEEDS_RELAXATION | NESTS, OFF_WITH(plan_share)},
    {heuristic_polish, NEEDS_CENTRE, OFF_WITH(plan_share)},
    {heuristic_search_balls, NEEDS_CENTRE | NESTS, OFF_WITH(region_size)},
    {heuristic_search_widely, NEEDS_CENTRE | NESTS, OFF_WITH(region_size)},
};
enum { HEURISTIC_COUNT = sizeof HEURISTICS / sizeof HEURISTICS[0] };
_Static_assert((int)HEURISTIC_COUNT <= (int)MOST_HEURISTICS, "each heuristic needs a record");

static void count_locks(const formulation *form, int *const locks[2]) {
    const sparse *columns = &form->by_column;
    for (int j = 0; j < form->columns; j++) {
        locks[0][j] = locks[1][j] = 0;
        for (int e = columns->start[j]; e < columns->start[j + 1]; e++) {
            locks[columns->value[e] > 0][j] += isfinite(form->row_upper[columns->index[e]]);
            locks[columns->value[e] < 0][j] += isfinite(form->row_lower[columns->index[e]]);
        }
    }
}

/* Most blocks end before any heuristic runs, so this waits for the first. */
static void prepare(mip_search *search) {
    heuristic_state *state = &search->heuristics;
    if (state->is_prepared)
        return;
    for (int h = 0; h < HEURISTIC_COUNT; h++)
        state->records[h] = (heuristic_record){.priority = 1, .size = search->parameters->region_size};
    state->turn = 0;
    state->fixings = 0;
    state->random = (uint64_t)search->task.depth;
    count_locks(search->form, state->locks);
    state->is_prepared = true;
}

static double elapsed(const mip_search *search) {
    return (double)(mip_search_work(search) - search->heuristics.began);
}

static bool lacks_point(const mip_search *search) {
    return isinf(search->target);
}

/* Nobody listens for the bounds of a block, which is one of many. */
static bool has_proved_long(const mip_search *search) {
    return elapsed(search) >=
           search->parameters->plans_after * (search->task.request.on_bound ? 1 : BLOCK_PATIENCE);
}

static bool applies(const mip_search *search, const flat_heuristic *h) {
    const heuristic_state *state = &search->heuristics;
    double setting;
    memcpy(&setting, (const char *)search->parameters + h->off_switch, sizeof setting);
    return setting > 0 && (state->has_relaxation || !(h->conditions & NEEDS_RELAXATION)) &&
           (state->has_centre || !(h->conditions & NEEDS_CENTRE)) &&
           (has_proved_long(search) || !(h->conditions & NESTS)) &&
           (lacks_point(search) || !(h->conditions & FIRST_POINT_ONLY)) &&
           (!search->task.is_neighbourhood || h->conditions & WITHIN_NEIGHBOURHOODS) &&
           (h->run != heuristic_fix_hubs ||
            search->form->by_row.entries >= search->parameters->mip_first_from) &&
           (h->run != heuristic_polish || !state->is_polished);
}

static int next_heuristic(mip_search *search, bool must_have_paid) {
    heuristic_state *state = &search->heuristics;
    int next = -1;
    for (int h = 0; h < HEURISTIC_COUNT; h++) {
        /* One that had to wait saves no turns up. */
        state->records[h].turn = larger(state->records[h].turn, state->turn);
        if ((!must_have_paid || state->records[h].priority > 1) && applies(search, &HEURISTICS[h]) &&
            (next < 0 || state->records[h].turn < state->records[next].turn))
            next = h;
    }
    return next;
}

/* The share of the gap that lies between an earlier target and the present one. */
static double share_closed(const mip_search *search, double before) {
    if (!(search->target < before))
        return 0;
    if (isinf(before))
        return 1;
    double gap = before - larger(search->floor, search->root_proof);
    gap = smaller(gap, WIDEST_GAP * larger(fabs(before), fabs(before + search->task.request.offset)));
    return (before - search->target) / larger(gap, before - search->target);
}

static void run(mip_search *search, int h) {
    heuristic_state *state = &search->heuristics;
    heuristic_record *record = &state->records[h];
    formulation *form = search->form;
    double target = search->target, before = elapsed(search);
    state->effort =
        (int64_t)(search->parameters->plan_effort * form->by_row.start[form->rows] + 0.1 * before) +
        state->root_work;
    bool had_trail = form->trail.is_on;
    if (!had_trail && !formulation_begin_trail(form))
        state->memory.failed = true;
    scratch_mark memory = state->memory.top;
    int mark = form->trail.entries.count;
    count_up(search->task.request.stop.counters, COUNT_WORK, 1000 + 20 * (int64_t)form->columns);
    if (!state->memory.failed)
        HEURISTICS[h].run(search, record);
    formulation_undo(form, mark);
    form->trail.is_on = had_trail;
    scratch_return(&state->memory, memory);

    double work = elapsed(search) - before;
    double worth = smaller(PATIENCE * share_closed(search, target), 1) * elapsed(search);
    count_up(search->task.request.stop.counters, COUNT_HEURISTIC_PLANS, search->target < target);
    state->spent += work;
    state->wasted = larger(state->wasted + work - worth, 0);
    state->turn = record->turn;
    record->priority =
        clamped(record->priority * clamped(worth / work, 0.6, 3), LEAST_PRIORITY, MOST_PRIORITY);
    record->turn += larger(work, 0.05 * (double)state->effort) / record->priority;
    record->runs++;
    state->runs++;
}

/* The heuristic whose turn it is, or -1. */
static int due_heuristic(mip_search *search) {
    const heuristic_state *state = &search->heuristics;
    double other_work = elapsed(search) - state->spent;
    bool is_urgent = lacks_point(search) && !search->task.is_neighbourhood;
    double most_share = state->has_relaxation || is_urgent ? MOST_SHARE : MOST_SHARE_WHILE_WAITING;
    if (search->parameters->plan_share == 0 || state->spent > most_share * other_work)
        return -1;
    prepare(search);
    /* A search that stays without a point may well have none. */
    double share = search->parameters->plan_share + (is_urgent ? 1 / (1 + state->runs / URGENT_RUNS) : 0);
    return next_heuristic(search, state->wasted > share * other_work);
}

/* `bound` holds where the relaxation does. */
static void run_all_due(mip_search *search, double bound) {
    for (;;) {
        mip_search_take_news(search);
        int next = bound < search->threshold ? due_heuristic(search) : -1;
        if (next < 0 || mip_search_is_close(search, larger(search->floor, search->root_proof)) ||
            stop_requested(search->task.request.stop))
            return;
        run(search, next);
    }
}

void mip_search_start_heuristics(mip_search *search) {
    heuristic_state *state = &search->heuristics;
    state->began = mip_search_work(search);
    state->spent = state->wasted = 0;
    state->root_work = state->runs = 0;
    state->is_prepared = state->has_centre = state->is_polished = state->memory.failed = false;
}

void mip_search_node_heuristics(mip_search *search, double bound) {
    search->heuristics.has_relaxation = true;
    run_all_due(search, bound);
}

void mip_search_root_heuristics(mip_search *search, int round) {
    mip_search_report(search, search->root_proof);
    /* The first dive is worth more than its share, as its point lets cuts and fixing bite. */
    if (round == 0)
        mip_search_find_any_point(search);
    mip_search_node_heuristics(search, search->root_proof);
}

void mip_search_find_any_point(mip_search *search) {
    search->heuristics.has_relaxation = true;
    if (search->parameters->plan_share == 0 || !lacks_point(search) || !applies(search, &HEURISTICS[DIVE]))
        return;
    prepare(search);
    run(search, DIVE);
}

void mip_search_guess(mip_search *search) {
    search->heuristics.has_relaxation = false;
    prepare(search);
    for (int h = 0; h < HEURISTIC_COUNT && lacks_point(search); h++)
        if (applies(search, &HEURISTICS[h]))
            run(search, h);
}

bool mip_search_plan_while_waiting(void *context) {
    mip_search *search = context;
    search->heuristics.has_relaxation = false;
    if (elapsed(search) >= search->parameters->plans_after)
        run_all_due(search, -INFINITY);
    return stop_requested(search->task.request.stop);
}
