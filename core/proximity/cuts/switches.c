#include "core/proximity/cuts/switches.h"

#include "core/base/propagation.h"
#include "core/proximity/fit.h"

/* By column. */
typedef struct {
    int *follows;                /* a binary column, or NONE */
    double *lower[2], *upper[2]; /* at each end of that */
} switched_columns;

static bool is_binary(const program *p, int j) {
    return p->integer[j] && is_whole(p->lower[j]) && p->upper[j] - p->lower[j] == 1;
}

/* A row over a binary column and one other. */
static void follow_row(const block *b, int i, switched_columns *s) {
    const program *p = &b->own;
    const int *index = p->index + p->start[i];
    if (p->start[i + 1] - p->start[i] != 2 || is_binary(p, index[0]) == is_binary(p, index[1]))
        return;
    int binary = index[is_binary(p, index[1])], other = index[is_binary(p, index[0])];
    if (s->follows[other] != NONE && s->follows[other] != binary)
        return;
    s->follows[other] = binary;
    range sides = loosened(b, (range){p->row_lower[i], p->row_upper[i]});
    for (int end = 0; end < 2; end++)
        propagate_row(&(domain){s->lower[end], s->upper[end], p->integer, .leeway = p->leeway},
                      (linear_row){2, index, p->value + p->start[i], sides.lower, sides.upper, false});
}

static link_switch switch_of_link(const block *b, int l, const switched_columns *s) {
    link_switch made = {.column = NONE};
    for (int e = b->link_start[l]; made.column == NONE && e < b->link_start[l + 1]; e++)
        made.column = s->follows[b->link_index[e]];
    for (int end = 0; made.column != NONE && end < 2; end++) {
        safe_sum least = {0}, most = {0};
        for (int e = b->link_start[l]; e < b->link_start[l + 1]; e++) {
            int j = b->link_index[e];
            range own = s->follows[j] == made.column ? (range){s->lower[end][j], s->upper[end][j]}
                                                     : (range){b->own.lower[j], b->own.upper[j]};
            safe_add_product(&least, b->link_value[e], b->link_value[e] > 0 ? own.lower : own.upper);
            safe_add_product(&most, b->link_value[e], b->link_value[e] > 0 ? own.upper : own.lower);
        }
        made.at[end] = (range){safe_below(least), safe_above(most)};
    }
    return made;
}

link_switch *switches_find(worker *me, const block *root) {
    const program *p = &root->own;
    link_switch *found = SCRATCH(&me->stack, link_switch, root->links);
    switched_columns s = {.follows = SCRATCH(&me->stack, int, p->columns)};
    for (int end = 0; end < 2; end++) {
        s.lower[end] = SCRATCH(&me->stack, double, p->columns);
        s.upper[end] = SCRATCH(&me->stack, double, p->columns);
    }
    if (stack_failed(me))
        return NULL;
    for (int j = 0; j < p->columns; j++) {
        s.follows[j] = is_binary(p, j) ? j : NONE;
        s.lower[0][j] = p->lower[j];
        s.upper[1][j] = p->upper[j];
        s.upper[0][j] = is_binary(p, j) ? p->lower[j] : p->upper[j];
        s.lower[1][j] = is_binary(p, j) ? p->upper[j] : p->lower[j];
    }
    for (int i = 0; i < p->rows; i++)
        follow_row(root, i, &s);
    for (int l = 0; l < root->links; l++)
        found[l] = switch_of_link(root, l, &s);
    return found;
}
