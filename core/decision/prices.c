/* Scenarios are independent once the first stage is held, or when each has its own. A solve has a cost of its
 * own, so small ones go in groups, and a group that gives no proof is split. */
#include "core/decision/prices.h"

#include <math.h>

#include "core/base/array.h"
#include "core/base/tolerance.h"
#include "core/decision/dealer.h"
#include "core/decision/piece.h"
#include "core/model/excerpt.h"
#include "core/solve/result.h"

enum { GROUP_NONZEROS = 4000, MOST_IN_GROUP = 64 };
/* Past this time a group's members are hard, and better solved alone. */
#define GROUP_SECONDS 0.5
/* Probabilities that miss a sum of 1 by no more than this do so by rounding. */
#define SUM_NOISE 1e-12

double scenario_probability(const proxilp_model *model, int scenario) {
    return model_get_node(model, model->tree.stage_node[model->tree.stages - 1] + scenario).weight;
}

double total_probability(const proxilp_model *model) {
    double total = model_total_probability(model);
    return sums_to_one(total) ? 1 : total;
}

bool sums_to_one(double total) {
    return fabs(total - 1) <= SUM_NOISE;
}

double risk_weight(const solve_settings *settings) {
    return settings->cvar > 0 ? settings->cvar_weight : 0;
}

bool fixes_later_stages(const solve_settings *settings) {
    for (int k = 0; k < settings->fixed_count; k++)
        if (settings->fixed[k].column >= settings->model.tree.stage_column[1])
            return true;
    return false;
}

double plan_cost(const proxilp_model *model, const double *plan) {
    long double sum = model->offset;
    for (int j = 0, columns = model_get_node(model, 0).columns; j < columns; j++)
        sum += (long double)model_get_column(model, j).cost * plan[j];
    return (double)sum;
}

proxilp_error *prices_at_point(const solve_settings *settings, const double *x, price *prices) {
    solution point = {.x = (double *)x};
    if (!solution_price_scenarios(&point, &settings->model))
        return proxilp_error_no_memory();
    for (int k = 0; k < point.scenarios; k++)
        prices[k] = (price){PRICE_FOUND, point.scenario_cost[k], 0};
    free(point.probability);
    free(point.scenario_cost);
    return NULL;
}

/* A member is a node: under a plan one of the second stage with all below it, and otherwise a leaf with all
 * above it. */
typedef struct {
    const effort *effort;
    const solve_settings *settings;
    const double *plan; /* NULL with foresight */
    double later_weight;
    int first_member, members, group_size, groups;
    price *prices;
} pricing;

/* The first child of `node`; past a stage's last node, the end of the next stage. */
static int first_child(const model_tree *tree, int node) {
    int low = 1, high = tree->nodes;
    while (low < high) {
        int middle = low + (high - low) / 2;
        if (tree->parent[middle] < node)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static int first_scenario_below(const model_tree *tree, int stage, int node) {
    for (; stage < tree->stages - 1; stage++)
        node = first_child(tree, node);
    return node - tree->stage_node[stage];
}

static int member_stage(const pricing *pricing) {
    return pricing->plan ? 1 : pricing->settings->model.tree.stages - 1;
}

static excerpt scenarios_below(const pricing *pricing, int first, int end) {
    const proxilp_model *model = &pricing->settings->model;
    int stage = member_stage(pricing);
    return (excerpt){model, first_scenario_below(&model->tree, stage, first),
                     first_scenario_below(&model->tree, stage, end)};
}

/* The first member of a group; past the last group, the end of the members. */
static int group_start(const pricing *pricing, int group) {
    return pricing->first_member + (int)fmin((double)group * pricing->group_size, pricing->members);
}

static void add_descendants(piece *piece, const proxilp_model *model, int node, double branch_weight) {
    const model_tree *tree = &model->tree;
    for (int child = first_child(tree, node); child < tree->nodes && tree->parent[child] == node; child++) {
        piece_add_node(piece, child,
                       branch_weight > 0 ? model_get_node(model, child).weight / branch_weight : 0);
        add_descendants(piece, model, child, branch_weight);
    }
}

static void add_path(piece *piece, const pricing *pricing, int node) {
    if (node > 0)
        add_path(piece, pricing, pricing->settings->model.tree.parent[node]);
    piece_add_node(piece, node, node > 0 ? pricing->later_weight : 1);
}

static void add_members(piece *piece, const pricing *pricing, int first, int end) {
    const proxilp_model *model = &pricing->settings->model;
    if (!pricing->plan) {
        for (int node = first; node < end; node++)
            add_path(piece, pricing, node);
        return;
    }
    piece_add_held_root(piece, pricing->plan);
    for (int node = first; node < end; node++) {
        piece_add_node(piece, node, 1);
        add_descendants(piece, model, node, model_get_node(model, node).weight);
    }
}

typedef struct {
    const pricing *pricing;
    double doubt;
} finding;

static void record_cost(void *context, int scenario, double first_cost, double later_cost) {
    const finding *found = context;
    const pricing *pricing = found->pricing;
    double cost = pricing->settings->model.offset + first_cost + pricing->later_weight * later_cost;
    pricing->prices[scenario] = (price){PRICE_FOUND, cost, found->doubt};
}

static void record_all(const pricing *pricing, int member, price verdict) {
    excerpt below = scenarios_below(pricing, member, member + 1);
    for (int k = below.first; k < below.end; k++)
        pricing->prices[k] = verdict;
}

static void record(const pricing *pricing, piece *piece, int member, const proxilp_result *result) {
    proxilp_status status = proxilp_result_status(result);
    double doubt = fabs(proxilp_result_objective(result) - proxilp_result_bound(result));
    if (status == PROXILP_OPTIMAL)
        piece_price(piece, proxilp_result_x(result), record_cost, &(finding){pricing, 0});
    else if (status == PROXILP_FEASIBLE)
        piece_price(piece, proxilp_result_x(result), record_cost,
                    &(finding){pricing, doubt > 0 ? doubt : INFINITY});
    else if (status == PROXILP_INFEASIBLE)
        record_all(pricing, member, (price){PRICE_FAILS, NAN, 0});
    else if (status == PROXILP_UNBOUNDED)
        record_all(pricing, member,
                   (price){PRICE_FOUND, pricing->settings->model.maximise ? INFINITY : -INFINITY, 0});
}

/* The gap that `optimal` allows a whole group could lie in one member, so a group gets no more than one's. */
static bool proves_each(const proxilp_result *result, int members) {
    double objective = proxilp_result_objective(result),
           allowed = TOLERANCE_OPTIMAL_GAP * fmax(1, fabs(objective) / members);
    return proxilp_result_status(result) == PROXILP_OPTIMAL &&
           fabs(objective - proxilp_result_bound(result)) <= allowed;
}

/* One solve. Of several members it records only a proven optimum, and `*settled` says whether it did. */
static proxilp_error *solve_members(const pricing *pricing, int first, int end, bool *settled) {
    piece *piece = piece_new(pricing->settings);
    if (!piece)
        return proxilp_error_no_memory();
    add_members(piece, pricing, first, end);
    const proxilp_model *model;
    proxilp_result *result = NULL;
    proxilp_error *error = piece_finish(piece, &model);
    if (!error) {
        effort allowed = *pricing->effort;
        if (end - first > 1)
            allowed.deadline = fmin(allowed.deadline, clock_seconds() + GROUP_SECONDS);
        solve_settings settings =
            effort_plain_settings(&allowed, model, effort_peers(&allowed, pricing->groups));
        settings.gap = end - first > 1 ? 0 : settings.gap;
        error = effort_solve(&allowed, settings, &result);
    }
    *settled = !error && (end - first == 1 || proves_each(result, end - first));
    if (*settled)
        record(pricing, piece, first, result);
    proxilp_result_free(result);
    piece_free(piece);
    return error;
}

static proxilp_error *price_group(void *context, int group) {
    const pricing *pricing = context;
    int first = group_start(pricing, group), end = group_start(pricing, group + 1);
    bool settled = false;
    proxilp_error *error = end - first > 1 ? solve_members(pricing, first, end, &settled) : NULL;
    if (settled)
        return NULL;
    for (int member = first; member < end && !error && !effort_stop(pricing->effort); member++)
        error = solve_members(pricing, member, member + 1, &settled);
    return error;
}

static void put_fixings(const solve_settings *settings, excerpt part, packet *out) {
    int count = 0;
    for (int k = 0; k < settings->fixed_count; k++)
        count += excerpt_column(part, settings->fixed[k].column) >= 0;
    PACKET_PUT(out, count);
    fixing *fixed = packet_extend(out, (size_t)count * sizeof *fixed);
    for (int k = 0; fixed && k < settings->fixed_count; k++) {
        int column = excerpt_column(part, settings->fixed[k].column);
        if (column >= 0)
            *fixed++ = (fixing){column, settings->fixed[k].value};
    }
}

/* The other rank forms the same groups, so it finds the same prices. */
static proxilp_error *put_groups(void *context, int first, int end, packet *out) {
    const pricing *pricing = context;
    excerpt part = scenarios_below(pricing, group_start(pricing, first), group_start(pricing, end));
    bool has_plan = pricing->plan != NULL;
    excerpt_put(part, out);
    put_fixings(pricing->settings, part, out);
    PACKET_PUT(out, pricing->later_weight);
    PACKET_PUT(out, pricing->group_size);
    PACKET_PUT(out, has_plan);
    if (has_plan)
        PACKET_PUT_ARRAY(out, pricing->plan, model_get_node(part.model, 0).columns);
    return NULL;
}

static void take_prices(void *context, int first, int end, packet *answer) {
    const pricing *pricing = context;
    excerpt part = scenarios_below(pricing, group_start(pricing, first), group_start(pricing, end));
    const price *found = PACKET_TAKE(answer, price, part.end - part.first);
    for (int k = part.first; found && k < part.end; k++)
        if (found[k - part.first].state != PRICE_UNKNOWN)
            pricing->prices[k] = found[k - part.first];
}

static proxilp_error *price_members(pricing *pricing) {
    static const portable_work work = {PARCEL_PRICES, price_group, put_groups, take_prices};
    const proxilp_model *model = &pricing->settings->model;
    int stage = member_stage(pricing);
    pricing->first_member = model->tree.stage_node[stage];
    pricing->members = model->tree.stage_node[stage + 1] - pricing->first_member;
    double size = (double)(model->nonzeros + model->columns) / pricing->members;
    if (pricing->group_size == 0)
        pricing->group_size = (int)fmax(1, fmin(GROUP_NONZEROS / size, MOST_IN_GROUP));
    pricing->groups = chunk_count(pricing->members, pricing->group_size);
    /* An excerpt would make the rows under `expected` hold in each scenario. */
    if (model->soft_row_count > 0)
        return effort_run(pricing->effort, pricing->groups, price_group, pricing);
    return deal(pricing->effort, pricing->groups, &work, pricing);
}

proxilp_error *prices_under_plan(const effort *effort, const solve_settings *settings, const double *plan,
                                 price *prices) {
    pricing held = {
        .effort = effort, .settings = settings, .plan = plan, .later_weight = 1, .prices = prices};
    return price_members(&held);
}

proxilp_error *prices_with_foresight(const effort *effort, const solve_settings *settings,
                                     double later_weight, price *prices) {
    pricing foreseen = {
        .effort = effort, .settings = settings, .later_weight = later_weight, .prices = prices};
    return price_members(&foreseen);
}

static proxilp_error *price_excerpt(const effort *effort, const proxilp_model *model, packet *in,
                                    packet *answer) {
    solve_settings settings = effort_plain_settings(effort, model, 1);
    pricing sent = {.effort = effort, .settings = &settings};
    bool has_plan;
    PACKET_GET(in, settings.fixed_count);
    settings.fixed = PACKET_TAKE(in, fixing, settings.fixed_count);
    PACKET_GET(in, sent.later_weight);
    PACKET_GET(in, sent.group_size);
    PACKET_GET(in, has_plan);
    sent.plan = has_plan ? PACKET_TAKE(in, double, model_get_node(model, 0).columns) : NULL;
    size_t bytes = (size_t)proxilp_model_scenarios(model) * sizeof(price);
    if (in->failed || !(sent.prices = packet_extend(answer, bytes)))
        return proxilp_error_no_memory();
    memset(sent.prices, 0, bytes);
    return price_members(&sent);
}

proxilp_error *prices_serve(const effort *effort, packet *in, packet *answer) {
    proxilp_model *model;
    proxilp_error *error = excerpt_take(in, &model);
    if (!error)
        error = price_excerpt(effort, model, in, answer);
    proxilp_model_free(model);
    return error;
}
