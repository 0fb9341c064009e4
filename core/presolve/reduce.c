/* Presolve: rounds of one parallel scan of the rows, and the reductions that it finds. */
#include <float.h>
#include <stdlib.h>

#include "core/base/hash.h"
#include "core/base/pool.h"
#include "core/base/sets.h"
#include "core/base/sort.h"
#include "core/base/tolerance.h"
#include "core/presolve/map.h"

enum { CHUNK = 8192, PARALLEL_FROM_NONZEROS = 100000 };
/* A chain of fixings takes a round for each link. A large program gets a few, a small one this much work. */
enum { ROUNDS_ALWAYS = 4, ROUNDS_WORK = 1000000 };
/* Marks in row_form the rows that the scan leaves to apply_rows. */
enum { ROW_REDUCIBLE = 8 };

typedef struct {
    int64_t nonzeros;
    int conflict; /* the first infeasible row or column, or -1 */
    bool reducible, tightened, inexact, continuous;
} findings;

typedef struct {
    problem *p;
    const presolve_request *request;
    const problem_costs *costs;
    presolve_conflict *conflict;
    pool *pool;
    problem_reader **readers; /* for each thread */
    findings *found;          /* for each chunk */
    int *leader;              /* the sets of tied columns; NULL until the first tie */
    bool may_merge;
    bool pending; /* columns wait to be merged or fixed */
} reducer;

static findings run_chunks(reducer *r, int items, pool_task *task) {
    int chunks = chunk_count(items, CHUNK);
    pool_for(r->pool, 0, chunks, task, r);
    findings all = {.conflict = -1};
    for (const findings *f = r->found; f < r->found + chunks; f++) {
        all.nonzeros += f->nonzeros;
        all.conflict = all.conflict < 0 ? f->conflict : all.conflict;
        all.reducible |= f->reducible;
        all.inexact |= f->inexact;
        all.continuous |= f->continuous;
        r->p->map->tightened |= f->tightened;
    }
    return all;
}

static verdict blame(reducer *r, int row, int column) {
    *r->conflict = (presolve_conflict){row, column};
    return VERDICT_INFEASIBLE;
}

/* Rounds the bounds of an integer column. False when no value is left. */
static inline bool settle_bounds(problem *p, int j, bool *tightened) {
    double lower = p->lower[j], upper = p->upper[j], slack = TOLERANCE_FEASIBLE + p->leeway;
    if (p->integer[j] && p->map->rounds) {
        p->lower[j] = round_up(lower - slack);
        p->upper[j] = round_down(upper + slack);
        *tightened |= p->lower[j] > lower + TOLERANCE_FEASIBLE || p->upper[j] < upper - TOLERANCE_FEASIBLE;
    } else if (lower > upper && lower <= upper + slack + p->leeway)
        p->lower[j] = upper;
    return p->lower[j] <= p->upper[j];
}

static void load_chunk(void *context, int chunk, int thread) {
    (void)thread;
    reducer *r = context;
    problem *p = r->p;
    int first = chunk * CHUNK, end = chunk_end(p->columns, CHUNK, first);
    proxilp_model_get_columns(p->model, first, end - first, p->cost + first, p->lower + first,
                              p->upper + first, p->integer + first);
    double sense = r->request->ignore_costs ? 0 : r->request->maximise ? -1 : 1;
    findings f = {.conflict = -1};
    for (int j = first; j < end; j++) {
        p->cost[j] = r->costs ? r->costs->cost[j] : sense * p->cost[j] + 0.0;
        p->lower[j] -= p->map->widening;
        p->upper[j] += p->map->widening;
        if (!settle_bounds(p, j, &f.tightened) && f.conflict < 0)
            f.conflict = j;
        f.reducible |= p->lower[j] == p->upper[j];
        f.continuous |= !p->integer[j];
    }
    r->found[chunk] = f;
}

static verdict load_columns(reducer *r) {
    problem *p = r->p;
    findings f = run_chunks(r, p->columns, load_chunk);
    if (f.conflict >= 0)
        return blame(r, -1, f.conflict);
    p->map->all_integer = !f.continuous;
    r->pending = f.reducible || r->request->fixed_count > 0;
    if (r->costs)
        p->map->base_offset = r->costs->offset;
    else if (!r->request->ignore_costs)
        split_sum_add(&p->map->base_offset, r->request->maximise ? -1 : 1, p->model->offset);
    for (int k = 0; k < r->request->fixed_count; k++) {
        int j = r->request->fixed[k].column;
        double value = r->request->fixed[k].value;
        double slack = p->integer[j] ? TOLERANCE_FEASIBLE : TOLERANCE_CHECK_ABSOLUTE / 2;
        bool within = value >= p->lower[j] - slack && value <= p->upper[j] + slack, tightened = false;
        p->lower[j] = p->upper[j] = value;
        if (!within || !settle_bounds(p, j, &tightened))
            return blame(r, -1, j);
    }
    return VERDICT_DONE;
}

static bool is_tie(problem_row row) {
    return row.count == 2 && row.value[0] == -row.value[1] && row.lower == 0 && row.upper == 0;
}

static bool is_idle(problem_row row) {
    return row.count == 0 || (row.lower == -INFINITY && row.upper == INFINITY);
}

static void scan_chunk(void *context, int chunk, int thread) {
    reducer *r = context;
    uint8_t *form = r->p->map->row_form;
    findings f = {.conflict = -1};
    for (int i = chunk * CHUNK, end = chunk_end(r->p->rows, CHUNK, i); i < end; i++) {
        if (form[i] == ROW_DROPPED)
            continue;
        derived_row d = problem_derive_row(r->readers[thread], i);
        bool reducible = d.row.count == 1 || is_idle(d.row) || is_tie(d.row);
        form[i] = (uint8_t)(d.form | (reducible ? ROW_REDUCIBLE : 0));
        if (d.infeasible && f.conflict < 0)
            f.conflict = i;
        f.nonzeros += d.row.count;
        f.reducible |= reducible;
        f.tightened |= d.tightened;
        f.inexact |= d.inexact_entry;
    }
    r->found[chunk] = f;
}

static bool is_short_decimal(double value) {
    return round_nearest(value * SHORT_DECIMALS) / SHORT_DECIMALS == value;
}

typedef enum { SINGLETON_BECAME_BOUNDS, SINGLETON_STAYS, SINGLETON_INFEASIBLE } singleton_outcome;

/* A row stays when bounds could not say exactly the same, or when only a tolerance could decide. */
static singleton_outcome apply_singleton(reducer *r, const derived_row *d) {
    problem *p = r->p;
    int j = d->row.index[0];
    double a = d->row.value[0];
    double lower = (a > 0 ? d->row.lower : d->row.upper) / a + 0.0;
    double upper = (a > 0 ? d->row.upper : d->row.lower) / a + 0.0;
    bool too_far = (isfinite(a > 0 ? d->row.lower : d->row.upper) && fabs(lower) >= NO_BOUND_FROM) ||
                   (isfinite(a > 0 ? d->row.upper : d->row.lower) && fabs(upper) >= NO_BOUND_FROM);
    if (d->loose_sides || too_far || (p->integer[j] && p->map->rounds && !d->integral))
        return SINGLETON_STAYS;
    lower = fmax(lower, p->lower[j]);
    upper = fmin(upper, p->upper[j]);
    if (lower > upper) {
        double miss = lower - upper, size = fmax(fabs(lower), fabs(upper));
        if (d->integral || miss * fmin(1, fabs(a)) > TOLERANCE_CHECK_ABSOLUTE + TOLERANCE_FEASIBLE * size)
            return SINGLETON_INFEASIBLE;
        if (miss > 4 * DBL_EPSILON * size || p->pure_integer)
            return SINGLETON_STAYS;
        lower = upper = lower > p->upper[j] ? p->upper[j] : p->lower[j];
    }
    /* A value that looks rounded is not substituted, since its row may have to give way. */
    if (lower == upper && p->leeway > 0 && !p->integer[j] && !is_short_decimal(lower))
        return SINGLETON_STAYS;
    p->lower[j] = lower;
    p->upper[j] = upper;
    r->pending |= lower == upper;
    return SINGLETON_BECAME_BOUNDS;
}

static verdict apply_rows(reducer *r, bool may_merge) {
    problem *p = r->p;
    uint8_t *form = p->map->row_form;
    for (int i = 0; i < p->rows; i++) {
        if (!(form[i] & ROW_REDUCIBLE))
            continue;
        derived_row d = problem_derive_row(r->readers[0], i);
        bool dropped = is_idle(d.row);
        if (!dropped && d.row.count == 1) {
            singleton_outcome outcome = apply_singleton(r, &d);
            if (outcome == SINGLETON_INFEASIBLE)
                return blame(r, i, -1);
            dropped = outcome == SINGLETON_BECAME_BOUNDS;
        } else if (!dropped && may_merge) {
            if (!r->leader && !(r->leader = sets_new(p->columns)))
                return VERDICT_NO_MEMORY;
            sets_join(r->leader, d.row.index[0], d.row.index[1]);
            dropped = r->pending = true;
        }
        form[i] = dropped ? ROW_DROPPED : d.form;
        p->nonzeros -= dropped ? d.row.count : 0;
    }
    return VERDICT_DONE;
}

/* Folds each tied column into the leader of its set. VERDICT_NUMERICS: no double holds a sum of costs. */
static verdict merge_columns(reducer *r) {
    problem *p = r->p;
    int *target = p->map->target;
    double *lost = array_zeros(p->columns, sizeof *lost); /* what rounding took from each sum of costs */
    if (!lost)
        return VERDICT_NO_MEMORY;
    verdict result = VERDICT_DONE;
    for (int j = 0; j < p->columns && result == VERDICT_DONE; j++) {
        int leader = sets_find(r->leader, j);
        if (target[j] == j && leader != j) {
            double sum = p->cost[leader] + p->cost[j], share = sum - p->cost[leader];
            lost[leader] += (p->cost[leader] - (sum - share)) + (p->cost[j] - share);
            p->cost[leader] = sum;
            p->lower[leader] = fmax(p->lower[leader], p->lower[j]);
            p->upper[leader] = fmin(p->upper[leader], p->upper[j]);
            p->integer[leader] |= p->integer[j];
            if (p->pure_integer && fabs(sum) >= EXACT_INTEGER_LIMIT)
                result = VERDICT_NUMERICS;
            else if (!settle_bounds(p, leader, &p->map->tightened))
                result = blame(r, -1, j);
        }
        target[j] = target[j] == COLUMN_FIXED ? COLUMN_FIXED : leader;
    }
    for (int j = 0; j < p->columns; j++)
        p->cost[j] += lost[j];
    free(lost);
    return result;
}

static void fix_columns(problem *p) {
    problem_map *map = p->map;
    for (int j = 0; j < p->columns; j++) {
        int leader = map->target[j];
        if (leader == COLUMN_FIXED || p->lower[leader] != p->upper[leader])
            continue;
        /* Past 2^63 the products with it would not be exact. */
        if (p->integer[leader] && fabs(p->lower[leader]) >= 0x1p63)
            continue;
        map->target[j] = COLUMN_FIXED;
        map->fixed_value[j] = p->lower[leader];
        if (leader == j)
            split_sum_add(&map->base_offset, p->cost[j], p->lower[j]);
    }
}

static verdict update_columns(reducer *r) {
    problem_map *map = r->p->map;
    if (!map->target) {
        map->target = sets_new(r->p->columns);
        map->fixed_value = array_new(r->p->columns, sizeof *map->fixed_value);
        if (!map->target || !map->fixed_value)
            return VERDICT_NO_MEMORY;
    }
    verdict result = r->leader ? merge_columns(r) : VERDICT_DONE;
    if (result == VERDICT_DONE)
        fix_columns(r->p);
    r->pending = false;
    return result;
}

static verdict run_rounds(reducer *r) {
    problem *p = r->p;
    int64_t rounds = ROUNDS_ALWAYS + ROUNDS_WORK / (p->model->nonzeros + p->rows + p->columns + 1);
    do {
        verdict result = r->pending ? update_columns(r) : VERDICT_DONE;
        if (result != VERDICT_DONE)
            return result;
        findings f = run_chunks(r, p->rows, scan_chunk);
        if (f.inexact && r->leader)
            return VERDICT_NUMERICS;
        if (f.conflict >= 0)
            return blame(r, f.conflict, -1);
        p->nonzeros = f.nonzeros;
        rounds--;
        if (f.reducible && (result = apply_rows(r, r->may_merge && rounds > 0)) != VERDICT_DONE)
            return result;
    } while (r->pending && rounds > 0);
    return VERDICT_DONE;
}

/* The hash of a row of merged columns alone; 0 for any other row. */
static uint64_t hash_if_merged(problem_row row, const bool *merged) {
    uint64_t hash = hash_number(hash_number(0, row.lower + 0.0), row.upper + 0.0);
    for (int k = 0; k < row.count; k++) {
        if (!merged[row.index[k]])
            return 0;
        hash = hash_number(hash_mix(hash, (uint64_t)row.index[k]), row.value[k]);
    }
    return hash | 1;
}

static bool rows_equal(problem_row a, problem_row b) {
    return a.count == b.count && a.lower == b.lower && a.upper == b.upper &&
           memcmp(a.index, b.index, (size_t)a.count * sizeof *a.index) == 0 &&
           memcmp(a.value, b.value, (size_t)a.count * sizeof *a.value) == 0;
}

static void drop_equal_neighbours(reducer *r, problem_reader *second, const keyed_item *rows, int count) {
    problem_row kept = {0};
    for (int k = 0; k < count; k++) {
        if (k == 0 || rows[k].key != rows[k - 1].key)
            kept = problem_derive_row(second, rows[k].item).row;
        else if (rows_equal(kept, problem_derive_row(r->readers[0], rows[k].item).row)) {
            r->p->map->row_form[rows[k].item] = ROW_DROPPED;
            r->p->nonzeros -= kept.count;
        }
    }
}

/* Each scenario's copy of the first stage brought its own copy of the first stage's rows. */
static bool drop_copied_rows(reducer *r) {
    problem *p = r->p;
    bool *merged = array_zeros(p->columns, sizeof *merged);
    problem_reader *second = problem_reader_new(p);
    keyed_item *rows = NULL;
    size_t count = 0, capacity = 0;
    bool done = merged && second;
    for (int j = 0; done && j < p->columns; j++)
        if (p->map->target[j] != j && p->map->target[j] != COLUMN_FIXED)
            merged[p->map->target[j]] = true;
    for (int i = 0; done && i < p->rows; i++) {
        if (p->map->row_form[i] == ROW_DROPPED)
            continue;
        uint64_t hash = hash_if_merged(problem_derive_row(second, i).row, merged);
        if (hash && (done = array_reserve(&rows, &capacity, 2 * count + 2 + 1, sizeof *rows)))
            rows[count++] = (keyed_item){hash, i};
    }
    if (done && count > 0) {
        items_sort(rows, rows + count, (int)count);
        drop_equal_neighbours(r, second, rows, (int)count);
    }
    free(merged);
    free(rows);
    problem_reader_free(second);
    return done;
}

static bool renumber_columns(problem *p) {
    problem_map *map = p->map;
    if (!(map->model_column = array_new(p->columns, sizeof *map->model_column)))
        return false;
    int kept = 0;
    for (int j = 0; j < p->columns; j++) {
        if (map->target[j] == j) {
            p->cost[kept] = p->cost[j];
            p->lower[kept] = p->lower[j];
            p->upper[kept] = p->upper[j];
            p->integer[kept] = p->integer[j];
            map->model_column[kept] = j;
            map->target[j] = kept++;
        } else if (map->target[j] != COLUMN_FIXED)
            map->target[j] = map->target[map->target[j]];
    }
    p->columns = kept;
    return true;
}

static bool renumber_rows(problem *p) {
    problem_map *map = p->map;
    if (!memchr(map->row_form, ROW_DROPPED, p->rows))
        return true;
    if (!(map->model_row = array_new(p->rows, sizeof *map->model_row)))
        return false;
    int kept = 0;
    for (int i = 0; i < p->rows; i++)
        if (map->row_form[i] != ROW_DROPPED)
            map->model_row[kept++] = i;
    p->rows = kept;
    return true;
}

static verdict reduce(reducer *r) {
    problem *p = r->p;
    verdict result = load_columns(r);
    if (result == VERDICT_DONE)
        result = run_rounds(r);
    if (result != VERDICT_DONE)
        return result;
    p->offset = split_sum_value(p->map->base_offset);
    p->map->has_ties = r->leader != NULL;
    bool done = (!r->leader || drop_copied_rows(r)) && (!p->map->target || renumber_columns(p)) &&
                renumber_rows(p) && problem_find_implied_integers(p);
    return done ? VERDICT_DONE : VERDICT_NO_MEMORY;
}

static problem *problem_allocate(const proxilp_model *model, bool rounds) {
    struct {
        problem p;
        problem_map map;
    } *both = calloc(1, sizeof *both);
    if (!both)
        return NULL;
    problem *p = &both->p;
    *p =
        (problem){model, model->rows, model->columns, .pure_integer = model->pure_integer, .map = &both->map};
    p->map->rounds = rounds;
    p->cost = array_new(p->columns, sizeof *p->cost);
    p->lower = array_new(p->columns, sizeof *p->lower);
    p->upper = array_new(p->columns, sizeof *p->upper);
    p->integer = array_new(p->columns, sizeof *p->integer);
    p->map->row_form = array_zeros(p->rows, 1);
    if (p->cost && p->lower && p->upper && p->integer && p->map->row_form)
        return p;
    problem_free(p);
    return NULL;
}

static verdict presolve(const proxilp_model *model, reducer r, problem **made) {
    int threads = pool_threads(r.pool);
    r.p = problem_allocate(model, !r.request->keep_relaxation);
    r.readers = array_zeros(threads, sizeof *r.readers);
    r.found = array_new(chunk_count(model->rows > model->columns ? model->rows : model->columns, CHUNK),
                        sizeof *r.found);
    if (r.p && !model->pure_integer && r.request->misses != MISSES_NOWHERE)
        *(r.request->misses == MISSES_EVERYWHERE ? &r.p->map->widening : &r.p->leeway) = TOLERANCE_SMALL_MISS;
    if (r.p && r.costs) {
        r.p->leeway = r.costs->leeway;
        r.p->map->is_scaled = true;
    }
    bool ready = r.p && r.readers && r.found;
    for (int t = 0; ready && t < threads; t++)
        ready = (r.readers[t] = problem_reader_new(r.p)) != NULL;
    verdict result = ready ? reduce(&r) : VERDICT_NO_MEMORY;
    for (int t = 0; r.readers && t < threads; t++)
        problem_reader_free(r.readers[t]);
    free(r.readers);
    free(r.found);
    free(r.leader);
    if (result == VERDICT_DONE)
        *made = r.p;
    else
        problem_free(r.p);
    return result;
}

verdict problem_new_at_costs(const proxilp_model *model, const presolve_request *request,
                             const problem_costs *costs, problem **made, presolve_conflict *conflict) {
    presolve_conflict unwanted;
    reducer r = {
        .request = request, .costs = costs, .conflict = conflict ? conflict : &unwanted, .may_merge = true};
    *r.conflict = (presolve_conflict){-1, -1};
    *made = NULL;
    if (request->threads > 1 && model->nonzeros >= PARALLEL_FROM_NONZEROS)
        r.pool = pool_new(request->threads);
    verdict result = presolve(model, r, made);
    if (result == VERDICT_NUMERICS) {
        r.may_merge = false;
        result = presolve(model, r, made);
    }
    pool_free(r.pool);
    return result;
}

verdict problem_new(const proxilp_model *model, const presolve_request *request, problem **made,
                    presolve_conflict *conflict) {
    return problem_new_at_costs(model, request, NULL, made, conflict);
}
