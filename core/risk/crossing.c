/* The rows that run across the scenarios of the equivalent tree. */
#include <math.h>

#include "core/base/array.h"
#include "core/risk/equivalent.h"

/* The largest whole weight that a node may get. A mean's weights multiply the model's own numbers. */
#define LARGEST_CHANCE_WEIGHT 1e6
#define LARGEST_MEAN_WEIGHT 1e3

static bool is_nearly_whole(double value) {
    return fabs(value - round(value)) <= 1e-12 * value;
}

/* The least factor that makes every share of the stage a whole number up to `largest`, or 0. */
static double common_denominator(const proxilp_model *model, int stage, double largest) {
    int first = model->tree.stage_node[stage], end = model->tree.stage_node[stage + 1];
    double most = 0, scale = 1;
    for (int n = first; n < end; n++)
        most = fmax(most, model_node_share(model, n));
    for (int n = first; n < end; n++) {
        double step = scale, share = model_node_share(model, n);
        while (!is_nearly_whole(share * scale))
            if ((scale += step) * most > largest)
                return 0;
    }
    return scale;
}

typedef struct {
    const proxilp_model *model;
    int first, end; /* the nodes of the stage */
    double scale;
    bool whole;
} stage_weights;

/* Without whole weights, their mean is a thousandth of `largest`. */
static stage_weights weigh_stage(const proxilp_model *model, int stage, double largest) {
    stage_weights weights = {model, model->tree.stage_node[stage], model->tree.stage_node[stage + 1],
                             common_denominator(model, stage, largest), true};
    if (weights.scale == 0) {
        weights.scale = (weights.end - weights.first) * largest / 1000;
        weights.whole = false;
    }
    return weights;
}

static double weight_of(const stage_weights *weights, int node) {
    double weight = model_node_share(weights->model, node) * weights->scale;
    return weights->whole ? round(weight) : weight;
}

static bool add_entry(crossing_row *row, int column, double value) {
    return value == 0 || (LIST_PUSH(row->columns, column) && LIST_PUSH(row->values, value));
}

static bool build_chance_row(const equivalent *equivalent, crossing_row *row) {
    const proxilp_model *model = &equivalent->settings->model;
    int chance = row->source->chance, stage = layout_last_stage(equivalent, chance, model->tree.stages);
    int place = layout_find(&equivalent->stages[stage], ADDED_EXCUSE, chance);
    stage_weights weights = weigh_stage(model, stage, LARGEST_CHANCE_WEIGHT);
    double budget = excusable_share(equivalent, chance) * weights.scale;
    row->scale = weights.scale;
    row->lower = -INFINITY;
    row->upper = weights.whole ? floor(budget) : budget;
    bool built = true;
    for (int n = weights.first; n < weights.end && built; n++)
        built =
            add_entry(row, model_get_node(equivalent->tree, n).first_column + place, weight_of(&weights, n));
    return built;
}

/* What is left of terms that cancel is rounding. */
typedef struct {
    long double sum, magnitude;
} weighed_sum;

static void add_weighed(weighed_sum *total, double weight, double value) {
    total->sum += (long double)weight * value;
    total->magnitude += fabsl((long double)weight * value);
}

static double settled(weighed_sum total) {
    return isfinite(total.sum) && fabsl(total.sum) <= 1e-15L * total.magnitude ? 0 : (double)total.sum;
}

static bool build_mean_row(const equivalent *equivalent, crossing_row *row) {
    const proxilp_model *model = &equivalent->settings->model;
    stage_weights weights = weigh_stage(model, row->source->stage, LARGEST_MEAN_WEIGHT);
    int columns = model->tree.stage_column[row->source->stage + 1];
    proxilp_row_reader *reader = proxilp_row_reader_new(model);
    weighed_sum lower = {0}, upper = {0}, *terms = array_zeros((size_t)columns, sizeof *terms);
    bool built = reader && terms;
    for (int n = weights.first; n < weights.end && built; n++) {
        double weight = weight_of(&weights, n);
        if (weight == 0)
            continue;
        model_row given = model_read_row(reader, model_get_node(model, n).first_row + row->source->place);
        add_weighed(&lower, weight, given.lower);
        add_weighed(&upper, weight, given.upper);
        for (int k = 0; k < given.count; k++)
            add_weighed(&terms[given.index[k]], weight, given.value[k]);
    }
    for (int j = 0; j < columns && built; j++)
        built =
            terms[j].magnitude == 0 || add_entry(row, equivalent_column(equivalent, j), settled(terms[j]));
    row->scale = weights.scale;
    row->lower = settled(lower);
    row->upper = settled(upper);
    proxilp_row_reader_free(reader);
    free(terms);
    return built;
}

bool crossing_rows_build(equivalent *equivalent) {
    const proxilp_model *model = &equivalent->settings->model;
    for (int k = 0; k < model->soft_row_count; k++) {
        const model_soft_row *soft = &model->soft_rows[k];
        bool in_the_mean = soft->chance == IN_THE_MEAN;
        if (!in_the_mean &&
            ((k > 0 && soft[-1].chance == soft->chance) || model->chance_levels[soft->chance] == 0))
            continue;
        if (!LIST_PUSH(equivalent->crossing, (crossing_row){.source = soft}))
            return false;
        crossing_row *row = &equivalent->crossing.at[equivalent->crossing.count - 1];
        if (!(in_the_mean ? build_mean_row : build_chance_row)(equivalent, row))
            return false;
    }
    return true;
}
