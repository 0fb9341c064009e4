/* Latin hypercube sampling. Each independent block is cut into as many slices of equal probability as the
 * sample has scenarios; every slice gives one draw, and the draws are dealt to the scenarios at random. */
#include <float.h>
#include <math.h>

#include "core/base/random.h"
#include "core/base/tolerance.h"
#include "core/formats/smps.h"

/* Strictly between 0 and 1. */
static double next_share(uint64_t *state) {
    return ((double)(random_next(state) >> 12) + 0.5) * 0x1p-52;
}

static double share_in_slice(smps *input, int slice) {
    return fmin((slice + next_share(&input->random)) / input->sample_size, 1 - DBL_EPSILON / 2);
}

void smps_seed(smps *input, uint64_t seed) {
    input->random = random_next(&seed); /* or seeds that differ by the step would share their draws */
}

static void shuffle(smps *input, int *picks) {
    for (int k = input->sample_size - 1; k > 0; k--) {
        int other = (int)(random_next(&input->random) % (uint64_t)(k + 1)), pick = picks[k];
        picks[k] = picks[other];
        picks[other] = pick;
    }
}

/* Newton's method on the logarithm of the lower tail, which is concave, so the steps rise to the root. */
static double normal_quantile(double share) {
    double tail = fmin(share, 1 - share), x = -sqrt(-2 * log(tail)), step = 1;
    for (int round = 0; round < 50 && step > 1e-15; round++) {
        double below = erfc(-x * M_SQRT1_2) / 2, density = exp(-x * x / 2) / sqrt(2 * M_PI);
        step = log(tail / below) * below / density;
        x += step;
    }
    return share < 0.5 ? x : -x;
}

static double quantile(const distribution *law, double share) {
    if (law->kind == LAW_UNIFORM)
        return law->first + share * (law->second - law->first);
    double normal = law->first + sqrt(law->second) * normal_quantile(share);
    return law->kind == LAW_NORMAL ? normal : exp(normal);
}

/* Each draw becomes an outcome. */
static proxilp_error *draw_continuous(smps *input, int entry, int *picks) {
    realisation source = input->outcomes[entry];
    for (int slice = 0; slice < input->sample_size; slice++) {
        double value = quantile(&source.law, share_in_slice(input, slice));
        realisation drawn = {.changes = {input->change_count, source.changes.count}, .line = source.line};
        for (int k = 0; k < source.changes.count; k++) {
            change item = input->changes[source.changes.first + k];
            item.value = value;
            if (!(fabs(value) < NO_BOUND_FROM))
                return smps_target_error(input, &item, "has a draw so large that it counts as infinite");
            proxilp_error *error = changes_add(input, item, source.law.operation);
            if (error)
                return error;
        }
        if (!reserve_item(&input->outcomes, input->outcome_count, &input->outcome_room, sizeof drawn))
            return proxilp_error_no_memory();
        picks[slice] = input->outcome_count;
        input->outcomes[input->outcome_count++] = drawn;
    }
    return NULL;
}

static proxilp_error *draw_discrete(smps *input, int first, int count, int *picks) {
    const realisation *outcomes = input->outcomes;
    double total = 0;
    int last = -1;
    for (int k = first; k < first + count; k++) {
        total += outcomes[k].probability;
        last = outcomes[k].probability > 0 ? k : last;
    }
    if (last < 0)
        return ERROR_AT(((place){input->stoch, outcomes[first].line}), INVALID_MODEL,
                        "the probabilities are all 0, so there is nothing to sample");
    double reached = outcomes[first].probability;
    for (int slice = 0, pick = first; slice < input->sample_size; slice++) {
        double wanted = share_in_slice(input, slice) * total;
        while (pick < last && reached <= wanted)
            reached += outcomes[++pick].probability;
        picks[slice] = pick;
    }
    if (fabs(total - 1) <= 1e-6)
        return NULL;
    return proxilp_model_add_warning(input->core.program.model,
                                     "%s has probabilities that do not sum to 1; the sample rescales them",
                                     proxilp_text_name(input->stoch));
}

proxilp_error *smps_draw(smps *input, int first, int count, int *picks) {
    proxilp_error *error = input->outcomes[first].law.kind == LAW_DISCRETE
                               ? draw_discrete(input, first, count, picks)
                               : draw_continuous(input, first, picks);
    if (!error)
        shuffle(input, picks);
    return error;
}

proxilp_error *smps_suggest_sample(const smps *input, proxilp_error *error) {
    if (!error || input->sample_size || input->periods.count != 2)
        return error;
    proxilp_error *longer =
        proxilp_error_new(proxilp_error_code(error), "%s; the option sample solves a sample of the scenarios",
                          proxilp_error_message(error));
    proxilp_error_free(error);
    return longer;
}
