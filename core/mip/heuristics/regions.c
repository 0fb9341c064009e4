/* Neighbourhoods that follow the constraint graph. A region grows from one column through the rows, and is
 * solved again while the rest stays at the centre. Where columns of many rows are hard to pass, it fills a
 * cluster, such as a scenario or a subtree. Where they are not, it follows one decision into all scenarios.
 */
#include "core/mip/mip_search.h"

enum { COLUMNS_PER_INTEGER = 100, SEED_TRIES = 8, LEAST_SIZE = 4, EFFORTS_PER_REGION = 10 };
#define LARGEST_SHARE 0.7
/* A new point is checked against all rows several times, so regions go on for this work for each nonzero. */
#define WORK_PER_OFFER 1000

typedef struct {
    mip_search *search;
    bool avoids_hubs;
    double *point; /* the centre, with the regions' gains so far */
    int *columns, *rows;
    int column_count, row_count, integer_count, entries;
    int *place; /* of each column in the region, or -1 */
    bool *has_row;
} region;

static bool region_take(region *r, mip_search *search, bool avoids_hubs) {
    const formulation *form = search->form;
    scratch *memory = &search->heuristics.memory;
    *r = (region){search,
                  avoids_hubs,
                  .point = SCRATCH(memory, double, form->columns),
                  .columns = SCRATCH(memory, int, form->columns),
                  .rows = SCRATCH(memory, int, form->rows),
                  .place = SCRATCH(memory, int, form->columns),
                  .has_row = SCRATCH(memory, bool, form->rows)};
    if (memory->failed || search->integer_count == 0)
        return false;
    for (int j = 0; j < form->columns; j++) {
        r->point[j] = clamped(search->heuristics.centre[j], search->root_lower[j], search->root_upper[j]);
        r->place[j] = -1;
    }
    memset(r->has_row, 0, (size_t)form->rows * sizeof(bool));
    return true;
}

static void clear(region *r) {
    while (r->column_count > 0)
        r->place[r->columns[--r->column_count]] = -1;
    while (r->row_count > 0)
        r->has_row[r->rows[--r->row_count]] = false;
    r->integer_count = r->entries = r->search->heuristics.frontier.count = 0;
}

static bool may_join(const region *r, int column) {
    return r->place[column] < 0 && r->search->root_lower[column] < r->search->root_upper[column];
}

static void add_column(region *r, int column) {
    r->place[column] = r->column_count;
    r->columns[r->column_count++] = column;
}

/* A slack joins with its row, which would be rigid without it. Memory that runs out only stunts the growth.
 */
static void add_row(region *r, int row, double distance, double step) {
    const formulation *form = r->search->form;
    heuristic_state *state = &r->search->heuristics;
    r->has_row[row] = true;
    r->rows[r->row_count++] = row;
    r->entries += sparse_length(&form->by_row, row);
    for (int e = form->by_row.start[row]; e < form->by_row.start[row + 1]; e++) {
        int j = form->by_row.index[e];
        if (!may_join(r, j))
            continue;
        if (!form->integer[j] && sparse_length(&form->by_column, j) == 1)
            add_column(r, j);
        else
            heap_push(&state->frontier,
                      (heap_entry){distance + step * (1 + 0.5 * heuristic_chance(state)), 0, j});
    }
}

/* Mostly an integer on which the relaxation disagrees. */
static int draw_seed(const region *r) {
    mip_search *search = r->search;
    for (int tries = 1;; tries++) {
        int j = search->integers[heuristic_draw(&search->heuristics, search->integer_count)];
        if (tries == SEED_TRIES || (may_join(r, j) && (!search->heuristics.has_relaxation ||
                                                       fabs(search->x[j] - r->point[j]) > 0.1)))
            return j;
    }
}

/* Nearest first, up to this many integers. */
static void grow(region *r, double size) {
    const formulation *form = r->search->form;
    const sparse *columns = &form->by_column;
    heap *frontier = &r->search->heuristics.frontier;
    for (int seeds = 0; r->integer_count < size && r->column_count < COLUMNS_PER_INTEGER * size;) {
        if (frontier->count == 0 &&
            (seeds++ > size || !heap_push(frontier, (heap_entry){0, 0, draw_seed(r)})))
            break;
        double distance = heap_least(frontier);
        int j = heap_pop(frontier);
        if (!may_join(r, j))
            continue;
        add_column(r, j);
        r->integer_count += form->integer[j];
        for (int e = columns->start[j]; e < columns->start[j + 1]; e++) {
            int i = columns->index[e];
            double crowd = sparse_length(columns, j) + 0.25 * sparse_length(&form->by_row, i);
            if (!r->has_row[i])
                add_row(r, i, distance,
                        (r->avoids_hubs ? crowd : 1) * (0.5 + heuristic_chance(&r->search->heuristics)));
        }
    }
    count_up(r->search->task.request.stop.counters, COUNT_WORK, 50 * (int64_t)r->entries);
}

/* No region helps a centre that misses a row outside it. */
static void add_broken_rows(region *r) {
    const formulation *form = r->search->form;
    for (int i = 0; i < form->rows; i++) {
        double activity = sparse_dot(&form->by_row, i, r->point);
        if (larger(form->row_lower[i] - activity, activity - form->row_upper[i]) > TOLERANCE_CHECK_ABSOLUTE)
            add_row(r, i, 0, 0);
    }
}

/* The region as a program of its own, with the point's values in `x`. False without memory. */
static bool cut_out(const region *r, program *p, double *x) {
    const formulation *form = r->search->form;
    scratch *memory = &r->search->heuristics.memory;
    int *start = SCRATCH(memory, int, r->row_count + 1), *index = SCRATCH(memory, int, r->entries);
    double *value = SCRATCH(memory, double, r->entries), *row_lower = SCRATCH(memory, double, r->row_count),
           *row_upper = SCRATCH(memory, double, r->row_count),
           *cost = SCRATCH(memory, double, r->column_count),
           *lower = SCRATCH(memory, double, r->column_count),
           *upper = SCRATCH(memory, double, r->column_count);
    bool *integer = SCRATCH(memory, bool, r->column_count);
    if (memory->failed)
        return false;
    for (int k = 0; k < r->column_count; k++) {
        int j = r->columns[k];
        cost[k] = form->cost[j];
        lower[k] = r->search->root_lower[j];
        upper[k] = r->search->root_upper[j];
        integer[k] = form->integer[j];
        x[k] = r->point[j];
    }
    int entries = start[0] = 0, rows = 0;
    for (int k = 0; k < r->row_count; k++) {
        int i = r->rows[k];
        double fixed = 0;
        for (int e = form->by_row.start[i]; e < form->by_row.start[i + 1]; e++) {
            int j = form->by_row.index[e];
            if (r->place[j] < 0) {
                fixed += form->by_row.value[e] * r->point[j];
                continue;
            }
            index[entries] = r->place[j];
            value[entries++] = form->by_row.value[e];
        }
        row_lower[rows] = form->row_lower[i] - fixed;
        row_upper[rows] = form->row_upper[i] - fixed;
        if (entries > start[rows])
            start[++rows] = entries;
    }
    *p = (program){rows, r->column_count, start, index,   value,       row_lower, row_upper,
                   cost, lower,           upper, integer, form->leeway};
    return true;
}

/* A region that was searched to its end is too small, and one that was cut short too large. */
static void resize(const mip_search *search, heuristic_record *record, verdict ending, bool gained) {
    if (ending == VERDICT_STOPPED)
        record->size *= gained ? 0.9 : 0.75;
    else
        record->size *= gained ? 1.05 : 1.15;
    record->size = larger(smaller(record->size, LARGEST_SHARE * search->integer_count), LEAST_SIZE);
}

/* Returns what the point's cost has fallen by, which must exceed `needed`, or else 0. */
static double solve_region(region *r, heuristic_record *record, double needed) {
    mip_search *search = r->search;
    double *hint = SCRATCH(&search->heuristics.memory, double, r->column_count);
    double *x = SCRATCH(&search->heuristics.memory, double, r->column_count);
    program p;
    if (!cut_out(r, &p, hint))
        return 0;
    double before = point_cost(&p, hint);
    heuristic_limits limits = heuristic_usual_limits(search);
    limits.work = (int64_t)smaller(EFFORTS_PER_REGION * search->parameters->plan_effort * r->entries,
                                   (double)limits.work);
    mip_answer answer = heuristic_solve(search, &p, before - needed, hint, limits, x);
    bool gained = answer.value < before - needed;
    resize(search, record, answer.verdict, gained);
    for (int k = 0; gained && k < r->column_count; k++)
        r->point[r->columns[k]] = x[k];
    return gained ? before - answer.value : 0;
}

static void search_regions(mip_search *search, heuristic_record *record, bool avoids_hubs) {
    heuristic_state *state = &search->heuristics;
    program whole = formulation_program(search->form);
    region r;
    if (!region_take(&r, search, avoids_hubs))
        return;
    int64_t end = mip_search_work(search) + WORK_PER_OFFER * (int64_t)whole.start[whole.rows];
    double cost = point_cost(&whole, r.point), noise = TOLERANCE_OPTIMAL_GAP * (1 + fabs(cost));
    bool moved = false;
    do {
        scratch_mark mark = state->memory.top;
        clear(&r);
        if (!moved && (cost != search->best))
            add_broken_rows(&r);
        grow(&r, smaller(record->size, LARGEST_SHARE * search->integer_count));
        double gain = solve_region(&r, record, moved ? noise : cost - search->target + noise);
        cost -= gain;
        moved |= gain != 0;
        scratch_return(&state->memory, mark);
    } while (!stop_after_work(search->task.request.stop, 1000) && mip_search_work(search) < end);
    if (moved)
        mip_search_offer_copy(search, r.point);
}

void heuristic_search_clusters(mip_search *search, heuristic_record *record) {
    search_regions(search, record, true);
}

void heuristic_search_balls(mip_search *search, heuristic_record *record) {
    search_regions(search, record, false);
}

/* All continuous columns are free here, so the integers of the region may move what the scenarios share. */
void heuristic_search_widely(mip_search *search, heuristic_record *record) {
    const formulation *form = search->form;
    double *lower = SCRATCH(&search->heuristics.memory, double, form->columns);
    double *upper = SCRATCH(&search->heuristics.memory, double, form->columns);
    region r;
    if (!region_take(&r, search, record->runs % 2))
        return;
    clear(&r);
    grow(&r, smaller(record->size, LARGEST_SHARE * search->integer_count));
    for (int j = 0; j < form->columns; j++) {
        bool is_fixed = form->integer[j] && r.place[j] < 0;
        lower[j] = is_fixed ? r.point[j] : search->root_lower[j];
        upper[j] = is_fixed ? r.point[j] : search->root_upper[j];
    }
    double target = search->target;
    verdict ending = heuristic_solve_within(search, lower, upper, heuristic_usual_limits(search));
    /* It runs seldom, so it learns twice from each run. */
    for (int lesson = 0; lesson < 2; lesson++)
        resize(search, record, ending, search->target < target);
}
