#include "core/proximity/context.h"

#include "core/proximity/cuts/scenario_cuts.h"
#include "core/proximity/engines/engine.h"
#include "core/proximity/evaluator.h"
#include "core/proximity/master.h"

/* After recentring, a floor from far bounds is useless and would only spoil the master's scaling. */
#define LARGEST_FLOOR 1e12

/* A block is solved again and again, and its tree is short. */
static parameters lighten_cuts(parameters tuned) {
    tuned.cut_rounds *= tuned.block_cut_share;
    tuned.aggregation_work *= tuned.block_cut_share;
    tuned.mixing_work *= tuned.block_cut_share;
    tuned.tableau_work *= tuned.block_cut_share;
    tuned.node_cut_share *= tuned.block_cut_share;
    return tuned;
}

static bool prepare_block(worker *me, const block *b) {
    block_record *record = record_of(me, b);
    const program *own = &b->own;
    safe_sum floor = {0};
    for (int j = 0; j < own->columns; j++)
        if (own->cost[j] != 0)
            safe_add_product(&floor, own->cost[j], own->cost[j] > 0 ? own->lower[j] : own->upper[j]);
    if (b->children > 0 && !(record->family = family_new(me, b)))
        return false;
    for (int g = 0; b->children > 0 && g < record->family->groups; g++)
        safe_add(&floor, record->family->group[g].floor);
    record->floor = fabs(floor.high) > LARGEST_FLOOR ? -INFINITY : safe_below(floor);
    return true;
}

proximity *proximity_new(const tree *t, pool *pool, halt *halt, const parameters *parameters,
                         size_t table_bytes, root_division division) {
    proximity *p = malloc(sizeof *p);
    if (!p)
        return NULL;
    size_t most_records = (size_t)t->blocks;
    for (int id = 0; id < t->blocks; id++)
        most_records += means_at_most(t->block[id]);
    *p = (proximity){.tree = t,
                     .pool = pool,
                     .evaluator = &thread_evaluator,
                     .division = division,
                     .record = calloc(most_records, sizeof(block_record)),
                     .records = t->blocks,
                     .worker = aligned_alloc(_Alignof(worker), (size_t)pool_threads(pool) * sizeof(worker)),
                     .budget = {(int64_t)(table_bytes < INT64_MAX ? table_bytes : INT64_MAX)},
                     .tolerance = TOLERANCE_BLOCK_GAP};
    p->for_blocks = lighten_cuts(*parameters);
    bool fits = p->record && p->worker;
    for (int k = 0; p->worker && k < pool_threads(pool); k++) {
        p->worker[k] = (worker){
            p, k, halt, parameters, stop_on_thread(halt->stop, k), .leaf_lp = lp_new(), .mip = mip_new()};
        fits &= p->worker[k].leaf_lp && p->worker[k].mip;
    }
    p->foreign_work = fits ? proximity_counted(p, COUNT_WORK) : 0;
    for (int id = 0; fits && id < t->blocks; id++)
        fits = prepare_block(p->worker, t->block[id]);
    if (fits && engines_assign(p->worker))
        return p;
    proximity_free(p);
    return NULL;
}

int64_t proximity_counted(const proximity *p, counter kind) {
    int64_t sum = kind == COUNT_WORK ? -p->foreign_work : 0;
    for (int k = 0; k < pool_threads(p->pool); k++)
        sum += counted(p->worker[k].stop.counters, kind);
    return sum;
}

void proximity_free(proximity *p) {
    if (!p)
        return;
    for (int id = 0; p->record && id < p->tree->blocks; id++) {
        if (p->tree->block[id]->children > 0 && p->record[id].family)
            family_release(p->record[id].family);
        engine_memory_release(p->record[id].memory);
        scenario_cuts_free(p->record[id].cuts);
    }
    for (int k = 0; p->worker && k < pool_threads(p->pool); k++) {
        master_free_spares(&p->worker[k]);
        lp_free(p->worker[k].leaf_lp);
        mip_free(p->worker[k].mip);
        scratch_free(&p->worker[k].stack);
        scratch_free(&p->worker[k].lasting);
    }
    free(p->record);
    free(p->worker);
    free(p);
}
