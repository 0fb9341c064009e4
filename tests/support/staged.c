#include "tests/support/staged.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

uint64_t staged_first_seed(void) {
    const char *seed = getenv("PROXILP_SEED");
    return seed ? strtoull(seed, NULL, 10) : 1;
}

uint64_t staged_end_seed(int quick) {
    const char *wish = getenv("PROXILP_LONG_TESTS");
    return staged_first_seed() + (uint64_t)quick * (wish && strcmp(wish, "1") == 0 ? 50 : 1);
}

uint64_t staged_end_seed_thinned(int quick) {
#ifdef __SANITIZE_ADDRESS__
    quick = (quick + 3) / 4;
#endif
    return staged_end_seed(quick);
}

int staged_draw(staged *s, int least, int most) {
    uint64_t z = s->random += 0x9e3779b97f4a7c15U;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
    return least + (int)((z ^ (z >> 31)) % (uint64_t)(most - least + 1));
}

static bool chance(staged *s, int percent) {
    return staged_draw(s, 0, 99) < percent;
}

int staged_ancestor(const staged *s, int node, int stage) {
    while (s->stage[node] > stage)
        node = s->parent[node];
    return node;
}

/* What all the nodes of one program have in common. Chances are in percent. */
typedef struct {
    const staged_style *style;
    int children[STAGED_STAGES], continuous[STAGED_STAGES], width[STAGED_STAGES];
    int open, negative, equality, miss, density, repeat, vary_cost, vary_entry, vary_bound, uphill;
    double denominator;
    bool elastic; /* each row below the root has columns that take up any miss, at a price */
} traits;

static int one_of(staged *s, int a, int b, int c) {
    int choices[] = {a, b, c};
    return choices[staged_draw(s, 0, 2)];
}

static traits draw_traits(staged *s, const staged_style *style) {
    traits t = {.style = style};
    bool mixed = chance(s, style->continuous);
    for (int stage = 0; stage < STAGED_STAGES; stage++) {
        t.children[stage] = staged_draw(s, style->children.least, style->children.most);
        t.continuous[stage] = mixed ? one_of(s, 0, 50, 100) : 0;
        t.width[stage] = one_of(s, 1, style->width, (style->width + 3) / 2);
    }
    t.open = chance(s, style->open) ? one_of(s, 15, 40, 90) : 0;
    t.negative = one_of(s, 0, 0, 50);
    t.equality = one_of(s, 0, 25, 80);
    t.miss = one_of(s, 0, 0, 15);
    t.density = one_of(s, 50, 75, 100);
    t.repeat = one_of(s, 0, 20, 60);
    t.vary_cost = one_of(s, 0, 0, 60);
    t.vary_entry = one_of(s, 0, 0, 40);
    t.vary_bound = one_of(s, 0, 0, 40);
    t.uphill = one_of(s, 50, 80, 100);
    t.denominator = chance(s, style->fractional) ? one_of(s, 4, 10, one_of(s, 3, 100, 997)) : 1;
    t.elastic = s->stages > 1 && chance(s, 40);
    return t;
}

static void grow_tree(staged *s, const traits *t) {
    for (int stage = 0; stage < s->stages; stage++) {
        int rows = staged_draw(s, t->style->rows.least, t->style->rows.most);
        s->stage_rows[stage] = stage == 0 && s->stages > 1 ? staged_draw(s, 0, rows) : rows;
        s->stage_columns[stage] = staged_draw(s, t->style->columns.least, t->style->columns.most) +
                                  (t->elastic && stage > 0 ? 2 * rows : 0);
    }
    s->nodes = 1;
    s->parent[0] = -1;
    for (int node = 0; node < s->nodes; node++) {
        s->first_column[node + 1] = s->columns += s->stage_columns[s->stage[node]];
        s->first_row[node + 1] = s->rows += s->stage_rows[s->stage[node]];
        for (int j = s->first_column[node]; j < s->columns; j++)
            s->column_node[j] = node;
        for (int k = 0; s->stage[node] + 1 < s->stages && k < t->children[s->stage[node]]; k++) {
            s->parent[s->nodes] = node;
            s->stage[s->nodes++] = s->stage[node] + 1;
        }
    }
}

static double draw_number(staged *s, const traits *t, int least, int most) {
    double denominator = chance(s, 50) ? t->denominator : 1;
    return staged_draw(s, least * (int)denominator, most * (int)denominator) / denominator;
}

static double draw_cost(staged *s, const traits *t) {
    double cost = draw_number(s, t, 0, 12);
    if (t->style->close_costs)
        cost = pow(10, 11 + (double)(s->seed % 4)) * one_of(s, 1, 1, 2) + staged_draw(s, 0, 3);
    return chance(s, t->uphill) ? cost : -cost;
}

static void draw_bounds(staged *s, const traits *t, int j, int stage) {
    s->lower[j] = chance(s, t->negative) ? staged_draw(s, -t->width[stage], 2) : 0;
    s->upper[j] = s->lower[j] + (chance(s, 70) ? t->width[stage] : staged_draw(s, 0, t->width[stage]));
    if (chance(s, t->open))
        s->upper[j] = INFINITY;
    if (chance(s, t->open * t->negative / 100))
        s->lower[j] = -INFINITY;
}

static void plant(staged *s, const traits *t, int j, int stage) {
    int least = (int)(isinf(s->lower[j]) ? fmin(s->upper[j], 0) - t->width[stage] : s->lower[j]);
    int most = isinf(s->upper[j]) ? least + 2 * t->width[stage] : (int)s->upper[j];
    s->planted[j] = s->integer[j] ? staged_draw(s, least, most) : staged_draw(s, 2 * least, 2 * most) / 2.0;
}

static int elastic_from(const staged *s, const traits *t, int stage) {
    return s->stage_columns[stage] - (t->elastic && stage > 0 ? 2 * s->stage_rows[stage] : 0);
}

/* `like` is an earlier node of the stage, or -1; a `twin` differs from it in nothing. */
static void draw_columns(staged *s, const traits *t, int node, int like, bool twin) {
    int stage = s->stage[node];
    for (int k = 0; k < s->stage_columns[stage]; k++) {
        int j = s->first_column[node] + k, model = like < 0 ? j : s->first_column[like] + k;
        s->integer[j] = like < 0 ? !chance(s, t->continuous[stage]) : s->integer[model];
        s->node_cost[j] = s->node_cost[model];
        s->lower[j] = s->lower[model];
        s->upper[j] = s->upper[model];
        s->planted[j] = s->planted[model];
        if (k >= elastic_from(s, t, stage)) {
            if (like < 0) {
                s->node_cost[j] = fabs(draw_cost(s, t)) + 3;
                s->upper[j] = t->open ? INFINITY : 2.0 * t->style->width;
            }
            continue;
        }
        if (like < 0 || (!twin && chance(s, t->vary_cost)))
            s->node_cost[j] = draw_cost(s, t);
        if (like < 0 || (!twin && chance(s, t->vary_bound)))
            draw_bounds(s, t, j, stage);
        if (!twin)
            plant(s, t, j, stage);
    }
}

static void draw_entries(staged *s, const traits *t, int node, int like, bool twin, int r) {
    double *row = s->a[s->first_row[node] + r];
    for (int stage = 0; stage <= s->stage[node]; stage++) {
        int first = s->first_column[staged_ancestor(s, node, stage)], plain = elastic_from(s, t, stage);
        int density = t->density / (stage + 1 < s->stage[node] ? 3 : 1);
        for (int k = 0; k < plain; k++) {
            if (like >= 0)
                row[first + k] =
                    s->a[s->first_row[like] + r][s->first_column[staged_ancestor(s, like, stage)] + k];
            if (like < 0 ? chance(s, density) : !twin && chance(s, t->vary_entry))
                row[first + k] = draw_number(s, t, -t->style->coefficient, t->style->coefficient);
        }
        if (stage == s->stage[node] && plain < s->stage_columns[stage]) {
            row[first + plain + 2 * r] = 1;
            row[first + plain + 2 * r + 1] = -1;
        }
    }
}

static void draw_sides(staged *s, const traits *t, int i, int model) {
    double activity = 0;
    for (int j = 0; j < s->columns; j++)
        activity += s->a[i][j] * s->planted[j];
    if (chance(s, t->miss) || (t->elastic && i >= s->first_row[1]))
        activity += draw_number(s, t, -3, 3);
    bool equality = model < 0 ? chance(s, t->equality) : s->row_lower[model] == s->row_upper[model];
    int kind = staged_draw(s, 0, 4);
    bool no_lower = model < 0 ? kind < 2 : isinf(s->row_lower[model]);
    bool no_upper = model < 0 ? kind > 2 : isinf(s->row_upper[model]);
    s->row_lower[i] = equality ? activity : no_lower ? -INFINITY : activity - draw_number(s, t, 0, 3);
    s->row_upper[i] = equality ? activity : no_upper ? INFINITY : activity + draw_number(s, t, 0, 3);
}

static void draw_node(staged *s, const traits *t, int node) {
    int first = node;
    while (first > 0 && s->stage[first - 1] == s->stage[node])
        first--;
    bool twin = first < node && chance(s, t->repeat);
    int like = first < node ? staged_draw(s, first, node - 1) : -1;
    twin = twin && (t->elastic || s->parent[like] == s->parent[node]);
    draw_columns(s, t, node, like, twin);
    for (int r = 0; r < s->stage_rows[s->stage[node]]; r++) {
        int i = s->first_row[node] + r, model = like < 0 ? -1 : s->first_row[like] + r;
        draw_entries(s, t, node, like, twin, r);
        draw_sides(s, t, i, model);
        if (twin) {
            s->row_lower[i] = s->row_lower[model];
            s->row_upper[i] = s->row_upper[model];
        }
    }
}

/* Turns each node's first row into x <= M y, with x its own and y its parent's or its own. */
static void add_big_m(staged *s) {
    double m = pow(10, staged_draw(s, 6, 12));
    bool own = s->stages == 1 || chance(s, 50);
    for (int node = 0; node < s->nodes; node++) {
        int x = s->first_column[node] + 1, y = s->first_column[own || node == 0 ? node : s->parent[node]];
        int i = s->first_row[node];
        if (i == s->first_row[node + 1])
            continue;
        memset(s->a[i], 0, sizeof s->a[i]);
        s->a[i][x] = 1;
        s->a[i][y] = -m;
        s->row_lower[i] = -INFINITY;
        s->row_upper[i] = s->lower[x] = s->lower[y] = 0;
        s->upper[x] = INFINITY;
        s->upper[y] = 1;
        s->node_cost[x] = fabs(s->node_cost[x]) / 2 < 1 ? 1 : floor(fabs(s->node_cost[x]) / 2);
        s->node_cost[y] = fabs(s->node_cost[y]);
    }
    for (int j = 0; j < s->columns; j++)
        s->integer[j] |= j == s->first_column[s->column_node[j]];
}

/* Whole weights keep a program pure; the others are probabilities. */
static void weigh(staged *s, const traits *t) {
    int most = one_of(s, 1, 1, 3);
    double total = 0;
    for (int node = 0; node < s->nodes; node++)
        total += s->weight[node] = s->stage[node] == s->stages - 1 ? staged_draw(s, 1, most) : 0;
    for (int node = 0; node < s->nodes && t->denominator > 1; node++)
        s->weight[node] /= total;
    for (int node = s->nodes - 1; node > 0; node--)
        s->weight[s->parent[node]] += s->weight[node];
    s->weight[0] = 1;
    s->maximise = chance(s, 25);
    for (int j = 0; j < s->columns; j++) {
        s->node_cost[j] *= s->maximise ? -1 : 1;
        s->cost[j] = s->weight[s->column_node[j]] * s->node_cost[j];
    }
}

void staged_generate(staged *s, const staged_style *style, uint64_t seed) {
    memset(s, 0, (size_t)((char *)s->a - (char *)s));
    s->seed = seed;
    s->random = seed * 0x2545f4914f6cdd1dU;
    s->stages = staged_draw(s, style->stages.least, style->stages.most);
    traits t = draw_traits(s, style);
    grow_tree(s, &t);
    memset(s->a, 0, (size_t)s->rows * sizeof s->a[0]);
    for (int node = 0; node < s->nodes; node++)
        draw_node(s, &t, node);
    if (style->big_m)
        add_big_m(s);
    weigh(s, &t);
}

void staged_shift(staged *s, const double *shift) {
    for (int j = 0; j < s->columns; j++) {
        s->lower[j] += shift[j];
        s->upper[j] += shift[j];
        for (int i = 0; i < s->rows; i++) {
            s->row_lower[i] += s->a[i][j] * shift[j];
            s->row_upper[i] += s->a[i][j] * shift[j];
        }
    }
}

static void print_numbers(const char *before, const double *numbers, int count) {
    fprintf(stderr, "%s[", before);
    for (int k = 0; k < count; k++) {
        fputs(k > 0 ? "," : "", stderr);
        if (isinf(numbers[k]))
            fputs("null", stderr);
        else
            fprintf(stderr, "%.17g", numbers[k] + 0.0);
    }
    fputs("]", stderr);
}

void staged_print(const staged *s) {
    fprintf(stderr, "{\"name\":\"seed %llu\",\"sense\":\"%s\"", (unsigned long long)s->seed,
            s->maximise ? "max" : "min");
    fprintf(stderr, ",\"offset\":%.17g", s->maximise ? -s->offset : s->offset);
    print_numbers(",\"c\":", s->cost, s->columns);
    print_numbers(",\"lower\":", s->lower, s->columns);
    print_numbers(",\"upper\":", s->upper, s->columns);
    print_numbers(",\"row_lower\":", s->row_lower, s->rows);
    print_numbers(",\"row_upper\":", s->row_upper, s->rows);
    fputs(",\"A\":[", stderr);
    for (int i = 0; i < s->rows; i++)
        print_numbers(i > 0 ? "," : "", s->a[i], s->columns);
    for (int j = 0; j < s->columns; j++)
        fprintf(stderr, "%s%s", j > 0 ? "," : "],\"integer\":[", s->integer[j] ? "true" : "false");
    for (int j = 0; j < s->columns; j++)
        fprintf(stderr, "%s%d", j > 0 ? "," : "],\"structure\":{\"stage\":[", s->stage[s->column_node[j]]);
    fputs("]}}\n", stderr);
}
