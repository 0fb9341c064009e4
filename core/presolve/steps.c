#include "core/presolve/steps.h"

#include "core/base/tolerance.h"

/* What is left of costs that cancel would be a ray. */
#define CANCELLED 1e-14

/* A step in one node. */
typedef struct {
    const copy_layout *layout;
    const logged_step *step;
    const step_term *term;
    int stage, node, first_node, end_node;
} step_copy;

static step_copy first_copy(const postsolve *post, int number) {
    const copy_layout *layout = &post->layout;
    const logged_step *s = &post->log.steps.at[number];
    step_copy c = {layout, s, s->count ? post->log.terms.at + s->first : NULL, .end_node = 1};
    if (layout->stage) {
        c.stage = layout->stage[s->column];
        c.node = c.first_node = layout->stage_node[c.stage];
        c.end_node = layout->stage_node[c.stage + 1];
    }
    return c;
}

static size_t own_place(const step_copy *c) {
    return copy_seen(c->layout, c->step->column, c->node, c->stage);
}

static size_t term_place(const step_copy *c, int k) {
    return copy_seen(c->layout, c->term[k].column, c->node, c->stage);
}

static long double within(long double value, long double lower, long double upper) {
    value = value < lower ? lower : value;
    return value > upper ? upper : value;
}

static void settle(const step_copy *c, long double *x) {
    const logged_step *s = c->step;
    long double others = 0, *own = &x[own_place(c)];
    for (int k = 0; k < s->count; k++)
        others += c->term[k].ratio * x[term_place(c, k)];
    long double lower = s->sides.lower - others, upper = s->sides.upper - others;
    if (s->integer && lower < upper) {
        lower = ceill(lower - TOLERANCE_FEASIBLE);
        upper = floorl(upper + TOLERANCE_FEASIBLE);
    }
    *own = within(within(*own, lower, upper), s->bounds.lower, s->bounds.upper);
}

static void move(const step_copy *c, long double *x) {
    long double *own = &x[own_place(c)];
    long double change = within(*own, c->step->bounds.lower, c->step->bounds.upper) - *own;
    *own += change;
    for (int k = 0; k < c->step->count; k++)
        x[term_place(c, k)] += c->term[k].ratio * change;
}

static void take_cheaper_twin(const step_copy *c, long double *x) {
    int half = c->step->count / 2;
    long double saved = 0;
    for (int k = 0; k < half; k++)
        saved += c->term[k].ratio * (x[term_place(c, k)] - x[term_place(c, half + k)]);
    for (int k = 0; saved > 0 && k < half; k++)
        x[term_place(c, k)] = x[term_place(c, half + k)];
}

void postsolve_project(const postsolve *post, long double *x) {
    for (int number = 0; number < post->log.steps.count; number++) {
        step_copy c = first_copy(post, number);
        for (; c.step->kind != STEP_DEFINE && c.node < c.end_node; c.node++)
            if (c.step->kind == STEP_SETTLE)
                settle(&c, x);
            else if (c.step->kind == STEP_MOVE)
                move(&c, x);
            else if (c.step->kind == STEP_CHEAPER)
                x[term_place(&c, 0)] += c.term[0].ratio * x[own_place(&c)];
            else
                take_cheaper_twin(&c, x);
    }
}

void postsolve_lift(const postsolve *post, long double *x) {
    int choices = post->is_cheaper.count;
    for (int number = post->log.steps.count - 1; number >= 0; number--) {
        step_copy c = first_copy(post, number);
        for (; c.step->kind == STEP_DEFINE && c.node < c.end_node; c.node++)
            settle(&c, x);
        if (c.step->kind != STEP_CHEAPER)
            continue;
        choices -= c.end_node - c.first_node;
        for (; c.node < c.end_node; c.node++)
            if (post->is_cheaper.at[choices + c.node - c.first_node]) {
                x[own_place(&c)] = x[term_place(&c, 0)] / c.term[0].ratio;
                x[term_place(&c, 0)] = 0;
            }
    }
}

void postsolve_spread(const postsolve *post, long double *label) {
    for (int number = post->log.steps.count - 1; number >= 0; number--) {
        step_copy c = first_copy(post, number);
        for (; (c.step->kind == STEP_DEFINE || c.step->kind == STEP_CHEAPER) && c.node < c.end_node; c.node++)
            for (int k = 0; k < c.step->count; k++)
                label[own_place(&c)] = fmaxl(label[own_place(&c)], label[term_place(&c, k)]);
    }
}

static void move_cost(const step_copy *c, long double *cost, double *size, split_sum *offset) {
    size_t own = own_place(c);
    long double moved = cost[own];
    cost[own] = 0;
    if (moved == 0 || c->step->sides.lower != c->step->sides.upper)
        return;
    split_sum_add(offset, (double)moved, c->step->sides.lower);
    for (int k = 0; k < c->step->count; k++) {
        size_t other = term_place(c, k);
        cost[other] -= moved * c->term[k].ratio;
        size[other] += size[own] * fabs(c->term[k].ratio);
    }
}

static bool choose_cheaper(const step_copy *c, long double *cost, double *size) {
    size_t own = own_place(c), other = term_place(c, 0);
    long double price = cost[own] / c->term[0].ratio;
    bool is_cheaper = price < cost[other];
    if (is_cheaper) {
        cost[other] = price;
        size[other] = size[own] / c->term[0].ratio;
    }
    cost[own] = 0;
    return is_cheaper;
}

bool postsolve_move_costs(postsolve *post, size_t count, long double *cost, split_sum *offset) {
    double *size = array_new(count, sizeof *size);
    bool done = size != NULL;
    for (size_t k = 0; done && k < count; k++)
        size[k] = fabs((double)cost[k]);
    for (int number = 0; done && number < post->log.steps.count; number++)
        for (step_copy c = first_copy(post, number); done && c.node < c.end_node; c.node++)
            if (c.step->kind == STEP_DEFINE)
                move_cost(&c, cost, size, offset);
            else if (c.step->kind == STEP_CHEAPER)
                done = LIST_PUSH(post->is_cheaper, choose_cheaper(&c, cost, size));
    for (size_t k = 0; done && k < count; k++) {
        if (fabs((double)cost[k]) <= CANCELLED * size[k] && !is_whole((double)cost[k]))
            cost[k] = 0;
        done = size[k] < EXACT_INTEGER_LIMIT;
    }
    free(size);
    return done;
}

void postsolve_release(postsolve *post) {
    free(post->log.steps.at);
    free(post->log.terms.at);
    free(post->is_cheaper.at);
    *post = (postsolve){0};
}
