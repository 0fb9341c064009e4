/* Complemented mixed-integer rounding, after Marchand and Wolsey, and lifted covers. */
#include "core/mip/cuts/separator.h"

enum { MOST_DIVISORS = 6, MOST_TURNS = 8 };

/* The continuous terms of a base, which every divisor treats alike. */
typedef struct {
    double activity, squares;
} continuous_part;

static void turn(cut_base *base, cut_term *term) {
    base->side -= term->coefficient * term->range;
    term->coefficient = -term->coefficient;
    term->distance = term->range - term->distance;
    term->anchor = term->anchor == FROM_LOWER ? FROM_UPPER : FROM_LOWER;
}

static bool is_inside(const cut_term *term) {
    return term->distance > CUT_TIGHT && fabs(term->coefficient) > CUT_TIGHT;
}

/* Fills in the cut's integer terms for one divisor and returns its squared violation per squared length. */
static double round_by(cut_base *base, continuous_part rest, double divisor) {
    double scale = 1 / divisor, side = base->side * scale;
    base->cut_side = round_down(side);
    double fraction = side - base->cut_side, stretch = 1 / (1 - fraction);
    if (!is_safe_fraction(fraction) || fabs(side) > 1e7)
        return 0;
    base->gain = scale * stretch;
    double violation = base->gain * rest.activity - base->cut_side;
    double length = 1e-12 + base->gain * base->gain * rest.squares;
    for (cut_term *term = base->terms; term < base->terms + base->integers; term++) {
        term->cut = rounded_coefficient(term->coefficient * scale, fraction, stretch);
        violation += term->cut * term->distance;
        length += term->cut * term->cut;
    }
    return violation > CUT_TIGHT ? violation * violation / length : 0;
}

/* Returns how many. */
static int list_divisors(const cut_base *base, double given, double *divisors) {
    int count = given > 0;
    divisors[0] = given;
    for (const cut_term *term = base->terms; term < base->terms + base->integers && count < MOST_DIVISORS;
         term++) {
        bool is_new = is_inside(term);
        for (int t = 0; t < count && is_new; t++)
            is_new = fabs(divisors[t] - fabs(term->coefficient)) > 1e-9;
        if (is_new)
            divisors[count++] = fabs(term->coefficient);
    }
    return count;
}

bool cut_by_rounding(cut_base *base, double divisor) {
    double divisors[MOST_DIVISORS], best = 0;
    int count = list_divisors(base, divisor, divisors);
    continuous_part rest = {0};
    for (const cut_term *term = base->terms + base->integers; term < base->terms + base->count; term++) {
        rest.activity += term->coefficient * term->distance;
        rest.squares += term->coefficient * term->coefficient;
    }
    for (int t = 0; t < count; t++) {
        double score = round_by(base, rest, divisors[t]);
        divisor = score > best ? divisors[t] : divisor;
        best = larger(best, score);
    }
    if (best < 1e-10)
        return false;
    double first_divisor = divisor;
    for (int parts = 2; parts <= 8; parts *= 2) {
        double score = round_by(base, rest, first_divisor / parts);
        divisor = score > best ? first_divisor / parts : divisor;
        best = larger(best, score);
    }
    int turns = 0;
    for (cut_term *term = base->terms; term < base->terms + base->integers && turns < MOST_TURNS; term++) {
        if (!is_inside(term) || term->range > 1e3)
            continue;
        turns++;
        turn(base, term);
        double score = round_by(base, rest, divisor);
        if (score <= best)
            turn(base, term);
        best = larger(best, score);
    }
    bool is_violated = round_by(base, rest, divisor) > 0;
    for (cut_term *term = base->terms + base->integers; term < base->terms + base->count; term++)
        term->cut = base->gain * term->coefficient;
    return is_violated;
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
            if (is_item(term) && term->cut == 0 && term->distance > CUT_TIGHT &&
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
            turn(base, term);
        term->cut = 0;
    }
    double margin = 1e-6 * (1 + fabs(base->side)) + 2 * base->leeway, *weights = base->work;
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
               term->coefficient > weights[outweighed] + margin / count / 2 + base->leeway)
            outweighed++;
        term->cut = larger(term->cut, outweighed);
        violation += term->cut * term->distance;
    }
    base->cut_side = count - 1;
    base->gain = 0; /* the margin is far past any error */
    return violation > 1e-4;
}
