/* Complemented mixed-integer rounding, after Marchand and Wolsey, and lifted covers. */
#include "core/mip/cuts/cuts.h"

/* A side closer than this to a whole number would magnify rounding errors. */
#define LEAST_FRACTION 0.02
#define INSIDE 1e-6
enum { MOST_DIVISORS = 6, MOST_TURNS = 8 };

/* Fills in the cut for one divisor and returns its squared violation per squared length. */
static double round_by(cut_base *base, double divisor) {
    double scale = 1 / divisor, side = base->side * scale;
    base->cut_side = round_down(side);
    double fraction = side - base->cut_side, stretch = 1 / (1 - fraction);
    if (fraction < LEAST_FRACTION || fraction > 1 - LEAST_FRACTION || fabs(side) > 1e7)
        return 0;
    base->gain = scale * stretch;
    double violation = -base->cut_side, length = 1e-12;
    for (cut_term *term = base->terms; term < base->terms + base->count; term++) {
        double value = term->coefficient * scale, whole = round_down(value);
        term->cut = term->integer ? whole + larger(0, value - whole - fraction) * stretch
                                  : smaller(0, value) * stretch;
        violation += term->cut * term->distance;
        length += term->cut * term->cut;
    }
    return violation > 0 ? violation * violation / length : 0;
}

static bool is_inside(const cut_term *term) {
    return term->integer && term->distance > INSIDE && fabs(term->coefficient) > INSIDE;
}

bool cut_by_rounding(cut_base *base) {
    double tried[MOST_DIVISORS], best = 0, best_divisor = 0;
    int count = 0;
    for (const cut_term *term = base->terms; term < base->terms + base->count && count < MOST_DIVISORS;
         term++) {
        bool is_new = is_inside(term);
        for (int t = 0; t < count; t++)
            is_new &= fabs(tried[t] - fabs(term->coefficient)) > 1e-9;
        double score = is_new ? round_by(base, tried[count++] = fabs(term->coefficient)) : 0;
        if (score > best) {
            best = score;
            best_divisor = tried[count - 1];
        }
    }
    if (best < 1e-10)
        return false;
    double first_divisor = best_divisor;
    for (int parts = 2; parts <= 8; parts *= 2) {
        double score = round_by(base, first_divisor / parts);
        best_divisor = score > best ? first_divisor / parts : best_divisor;
        best = larger(best, score);
    }
    int turns = 0;
    for (cut_term *term = base->terms; term < base->terms + base->count && turns < MOST_TURNS; term++) {
        if (!is_inside(term) || term->range > 1e3)
            continue;
        turns++;
        cut_term_turn(base, term);
        double score = round_by(base, best_divisor);
        if (score <= best)
            cut_term_turn(base, term);
        best = larger(best, score);
    }
    return round_by(base, best_divisor) > 0;
}

static bool is_item(const cut_term *term) {
    return term->integer && term->range == 1;
}

/* Takes the items nearest to 1 until they overflow, and marks them with a cut coefficient of 1. */
static double choose_cover(cut_base *base, double margin) {
    double excess = -base->side;
    while (excess <= margin) {
        cut_term *best = NULL;
        for (cut_term *term = base->terms; term < base->terms + base->count; term++)
            if (is_item(term) && term->cut == 0 && term->distance > INSIDE &&
                (!best ||
                 term->distance * (1e6 + term->coefficient) > best->distance * (1e6 + best->coefficient)))
                best = term;
        if (!best)
            return 0;
        best->cut = 1;
        excess += best->coefficient;
    }
    return excess;
}

static int list_cover_heaviest_first(cut_base *base) {
    int count = 0;
    for (const cut_term *term = base->terms; term < base->terms + base->count; term++) {
        if (term->cut == 0)
            continue;
        int place = count++;
        for (; place && base->work[place - 1] < term->coefficient; place--)
            base->work[place] = base->work[place - 1];
        base->work[place] = term->coefficient;
    }
    return count;
}

/* The lifting of Letchford and Souli: cap the cover's weights so that they fill the knapsack exactly; an
 * item then counts for as many of them as it outweighs. */
bool cut_by_cover(cut_base *base) {
    for (cut_term *term = base->terms; term < base->terms + base->count; term++) {
        if (term->coefficient < 0 && term->range > 1e6)
            return false;
        if (term->coefficient < 0)
            cut_term_turn(base, term);
        term->cut = 0;
    }
    double margin = 1e-6 * (1 + fabs(base->side)), *weights = base->work;
    double excess = base->side > margin && base->count <= 1000 ? choose_cover(base, margin) : 0;
    if (excess == 0)
        return false;
    int count = list_cover_heaviest_first(base), capped = 1;
    double heavy = weights[0];
    for (; capped < count && (heavy - excess) / capped < weights[capped]; capped++)
        heavy += weights[capped];
    double cap = (heavy - excess) / capped, violation = 1 - count;
    for (int k = 0; k < count; k++)
        weights[k] = smaller(weights[k], cap) + (k ? weights[k - 1] : 0);
    for (cut_term *term = base->terms; term < base->terms + base->count; term++) {
        int outweighed = 0;
        while (is_item(term) && outweighed < count &&
               term->coefficient > weights[outweighed] + margin / count / 2)
            outweighed++;
        term->cut = larger(term->cut, outweighed);
        violation += term->cut * term->distance;
    }
    base->cut_side = count - 1;
    base->gain = 0; /* the margin is far past any error */
    return violation > 1e-4;
}
