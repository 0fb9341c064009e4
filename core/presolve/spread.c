#include "core/presolve/spread.h"

/* A number of the template, as the nodes come by. */
typedef struct {
    double value;    /* in `node` */
    int node, nodes; /* the last that changed it, and how many did */
} slot_history;

typedef struct {
    const double *usual[NUMBER_KINDS];
    slot_history *history[NUMBER_KINDS];
    template_spread *spread;
} spread_survey;

static double value_in(const spread_survey *s, proxilp_change kind, int slot, int node) {
    return s->history[kind][slot].node == node ? s->history[kind][slot].value : s->usual[kind][slot];
}

/* The node -1 changes nothing. */
static void note_value(spread_survey *s, proxilp_change kind, int slot, int node) {
    double value = value_in(s, kind, slot, node);
    range *seen = &s->spread->of[kind][slot];
    *seen = (range){smaller(seen->lower, value), larger(seen->upper, value)};
    if (kind >= PROXILP_CHANGE_ROW_LOWER)
        s->spread->is_fractional[slot] |= !is_whole(value);
}

static void note_sides(spread_survey *s, int row, int node) {
    s->spread->is_ranged[row] |=
        value_in(s, PROXILP_CHANGE_ROW_LOWER, row, node) != value_in(s, PROXILP_CHANGE_ROW_UPPER, row, node);
}

static void note_node(spread_survey *s, const change_list *changes, int node) {
    for (const model_change *c = changes->at; c && c < changes->at + changes->count; c++) {
        slot_history *h = &s->history[c->kind][c->slot];
        *h = (slot_history){c->value, node, h->nodes + (h->node != node)};
    }
    for (const model_change *c = changes->at; c && c < changes->at + changes->count; c++) {
        note_value(s, c->kind, c->slot, node);
        if (c->kind >= PROXILP_CHANGE_ROW_LOWER)
            note_sides(s, c->row, node);
    }
}

/* The template's own number counts only if some node keeps it. Returns whether one does. */
static bool note_usual(spread_survey *s, proxilp_change kind, int slot, int nodes) {
    bool is_kept = s->history[kind][slot].nodes < nodes;
    if (is_kept)
        note_value(s, kind, slot, -1);
    return is_kept;
}

static void note_template(spread_survey *s, const model_template *stored, const int *stage_node) {
    const program *p = &stored->program;
    for (int j = 0; j < p->columns; j++)
        for (int kind = PROXILP_CHANGE_COST; kind <= PROXILP_CHANGE_UPPER; kind++)
            note_usual(s, kind, j,
                       stage_node[stored->column_stage[j] + 1] - stage_node[stored->column_stage[j]]);
    for (int i = 0; i < p->rows; i++) {
        int nodes = stage_node[stored->row_stage[i] + 1] - stage_node[stored->row_stage[i]];
        for (int e = p->start[i]; e < p->start[i + 1]; e++)
            note_usual(s, PROXILP_CHANGE_COEFFICIENT, e, nodes);
        bool keeps_lower = note_usual(s, PROXILP_CHANGE_ROW_LOWER, i, nodes);
        if (note_usual(s, PROXILP_CHANGE_ROW_UPPER, i, nodes) && keeps_lower)
            note_sides(s, i, -1);
    }
}

bool spread_measure(const proxilp_model *model, const model_template *stored, template_spread *spread) {
    const program *p = &stored->program;
    spread_survey s = {{p->cost, p->lower, p->upper, p->value, p->row_lower, p->row_upper}, .spread = spread};
    int count[] = {p->columns, p->columns, p->columns, p->start[p->rows], p->rows, p->rows};
    *spread =
        (template_spread){.is_ranged = array_zeros(p->rows, 1), .is_fractional = array_zeros(p->rows, 1)};
    bool done = spread->is_ranged && spread->is_fractional;
    for (int kind = 0; done && kind < NUMBER_KINDS; kind++) {
        done = (spread->of[kind] = array_new(count[kind], sizeof(range))) &&
               (s.history[kind] = array_zeros(count[kind], sizeof(slot_history)));
        for (int slot = 0; done && slot < count[kind]; slot++)
            spread->of[kind][slot] = (range){INFINITY, -INFINITY};
    }
    change_list changes = {0};
    for (int node = 1; done && node < model->tree.nodes; node++)
        if ((done = model_list_changes(model, node, &changes)))
            note_node(&s, &changes, node);
    if (done)
        note_template(&s, stored, model->tree.stage_node);
    free(changes.at);
    for (int kind = 0; kind < NUMBER_KINDS; kind++)
        free(s.history[kind]);
    return done;
}

void spread_release(template_spread *spread) {
    for (int kind = 0; kind < NUMBER_KINDS; kind++)
        free(spread->of[kind]);
    free(spread->is_ranged);
    free(spread->is_fractional);
    *spread = (template_spread){0};
}
