/* Hubs are the few columns of many rows that hold a program together, as a first stage does. Once they are
 * fixed, the rest falls into parts that are quick to solve. */
#include "core/base/sets.h"
#include "core/base/sort.h"
#include "core/mip/mip_search.h"

/* Of the columns, the most that are hubs, and the most that one part may keep. */
#define MOST_HUBS 0.25
#define LARGEST_PART 0.5
enum { PARTS_DRAWN = 4 };

typedef struct {
    const formulation *form;
    keyed_item *order;  /* the columns by their number of rows */
    int first;          /* the place of the first hub */
    int *leader, *size; /* the rows of each part, and its number of columns */
} hub_layout;

static void clear_parts(hub_layout *hubs) {
    for (int i = 0; i < hubs->form->rows; i++) {
        hubs->leader[i] = i;
        hubs->size[i] = 0;
    }
}

/* Joins the column's rows, and returns the columns that their part now has. */
static int join_rows(hub_layout *hubs, int column) {
    const sparse *columns = &hubs->form->by_column;
    int part = -1, sum = 1;
    for (int e = columns->start[column]; e < columns->start[column + 1]; e++) {
        int other = sets_find(hubs->leader, columns->index[e]);
        if (other == part)
            continue;
        sum += hubs->size[other];
        part = part < 0 ? other : sets_join(hubs->leader, part, other);
    }
    if (part >= 0)
        hubs->size[part] = sum;
    return sum;
}

/* Columns join in order until one part is too large. The hubs begin where that part last grew by a leap. */
static int first_hub(hub_layout *hubs) {
    int columns = hubs->form->columns, leap = 0, largest = 0;
    clear_parts(hubs);
    for (int k = 0; k < columns; k++) {
        int joined = join_rows(hubs, hubs->order[k].item);
        if (joined > LARGEST_PART * columns)
            return leap >= (1 - MOST_HUBS) * columns ? leap : k;
        leap = joined > 2 * largest ? k : leap;
        largest = joined > largest ? joined : largest;
    }
    return columns;
}

/* False when the program has none. */
static bool find_hubs(mip_search *search, hub_layout *hubs) {
    const formulation *form = search->form;
    scratch *memory = &search->heuristics.memory;
    *hubs = (hub_layout){form, SCRATCH(memory, keyed_item, 2 * (size_t)form->columns), 0,
                         SCRATCH(memory, int, form->rows), SCRATCH(memory, int, form->rows)};
    if (memory->failed)
        return false;
    for (int j = 0; j < form->columns; j++)
        hubs->order[j] = (keyed_item){(uint64_t)sparse_length(&form->by_column, j), j};
    items_sort(hubs->order, hubs->order + form->columns, form->columns);
    hubs->first = first_hub(hubs);
    clear_parts(hubs);
    for (int k = 0; k < hubs->first; k++)
        join_rows(hubs, hubs->order[k].item);
    count_up(search->task.request.stop.counters, COUNT_WORK, 30 * (int64_t)form->by_row.start[form->rows]);
    return hubs->first < form->columns && hubs->first >= (1 - MOST_HUBS) * form->columns;
}

static bool meets_part(hub_layout *hubs, int column, int part) {
    const sparse *columns = &hubs->form->by_column;
    for (int e = columns->start[column]; e < columns->start[column + 1]; e++)
        if (sets_find(hubs->leader, columns->index[e]) == part)
            return true;
    return false;
}

static int draw_part(mip_search *search, hub_layout *hubs) {
    int part = 0;
    for (int draw = 0; draw < PARTS_DRAWN; draw++) {
        int other = sets_find(hubs->leader, heuristic_draw(&search->heuristics, hubs->form->rows));
        part = draw == 0 || hubs->size[other] > hubs->size[part] ? other : part;
    }
    return part;
}

/* Without a relaxation, one part speaks for all. Its optimum goes to `x`, with NAN for hubs that it misses.
 */
static bool ask_one_part(mip_search *search, hub_layout *hubs, double *x) {
    const formulation *form = search->form;
    scratch *memory = &search->heuristics.memory;
    double *cost = SCRATCH(memory, double, form->columns), *row_lower = SCRATCH(memory, double, form->rows),
           *row_upper = SCRATCH(memory, double, form->rows);
    if (memory->failed)
        return false;
    int part = draw_part(search, hubs);
    for (int i = 0; i < form->rows; i++) {
        int own = sets_find(hubs->leader, i);
        bool is_kept = own == part || hubs->size[own] == 0;
        row_lower[i] = is_kept ? form->row_lower[i] : -INFINITY;
        row_upper[i] = is_kept ? form->row_upper[i] : INFINITY;
    }
    for (int k = 0; k < form->columns; k++) {
        int j = hubs->order[k].item;
        double weight = k < hubs->first ? (double)hubs->first / larger(hubs->size[part], 1) : 1;
        cost[j] = meets_part(hubs, j, part) ? weight * form->cost[j] : 0;
    }
    program p = formulation_program(form);
    p.cost = cost;
    p.row_lower = row_lower;
    p.row_upper = row_upper;
    if (isinf(heuristic_solve(search, &p, INFINITY, NULL, (heuristic_limits){search->heuristics.effort, 1}, x)
                  .value))
        return false;
    for (int k = hubs->first; k < form->columns; k++)
        if (!meets_part(hubs, hubs->order[k].item, part))
            x[hubs->order[k].item] = NAN;
    return true;
}

/* The relaxation's values at first, and later some between those and the centre's. */
static void follow_relaxation(mip_search *search, const hub_layout *hubs, int runs, double *x) {
    heuristic_state *state = &search->heuristics;
    double pull = runs < 2 || !state->has_centre ? 0 : heuristic_chance(state);
    double rounds_up_from = 0.05 + 0.5 * heuristic_chance(state);
    for (int k = hubs->first; k < search->form->columns; k++) {
        int j = hubs->order[k].item;
        x[j] = search->x[j] + (pull > 0 ? pull * (state->centre[j] - search->x[j]) : 0);
        x[j] = search->form->integer[j] ? round_down(x[j] + 1 - rounds_up_from) : x[j];
    }
}

void heuristic_fix_hubs(mip_search *search, heuristic_record *record) {
    const formulation *form = search->form;
    heuristic_state *state = &search->heuristics;
    double *x = SCRATCH(&state->memory, double, form->columns);
    hub_layout hubs;
    if (!find_hubs(search, &hubs))
        return;
    if (state->has_relaxation)
        follow_relaxation(search, &hubs, record->runs, x);
    else if (!ask_one_part(search, &hubs, x))
        return;
    for (int k = form->columns - 1; k >= hubs.first; k--) {
        int j = hubs.order[k].item;
        if (heuristic_must_stop(search) || (!isnan(x[j]) && !heuristic_fix_near(search, j, x[j])))
            return;
    }
    heuristic_limits limits = heuristic_usual_limits(search);
    limits.nodes = state->has_relaxation ? limits.nodes : 1;
    heuristic_solve_within(search, form->lower, form->upper, limits);
}
