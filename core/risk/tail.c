#include "core/risk/tail.h"

#include <stdlib.h>

static int compare_costs(const void *a, const void *b) {
    double left = ((const outcome *)a)->cost, right = ((const outcome *)b)->cost;
    return (left > right) - (left < right);
}

void outcomes_sort(outcome *outcomes, size_t count) {
    qsort(outcomes, count, sizeof *outcomes, compare_costs);
}

double outcomes_quantile(const outcome *sorted, size_t count, long double mass, bool from_above) {
    size_t last = count - 1, k = 0;
    while (k < last && (mass -= sorted[from_above ? last - k : k].probability) > 0)
        k++;
    return sorted[from_above ? last - k : k].cost;
}

long double outcomes_tail_cost(const outcome *outcomes, size_t count, double threshold, long double tail,
                               bool maximise) {
    long double excess = 0;
    for (size_t k = 0; k < count; k++)
        if (maximise ? outcomes[k].cost < threshold : outcomes[k].cost > threshold)
            excess += outcomes[k].probability * ((long double)outcomes[k].cost - threshold);
    return excess == 0 ? threshold : threshold + excess / tail;
}
