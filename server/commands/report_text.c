#include "server/commands/report_text.h"

#include <math.h>
#include <string.h>

enum { TEXT_SIZE = 48, LABEL = 22, CELL = 13, BAR = 24, LISTED = 20, NAMED = 8, WIDEST_NAME = 60 };

/* The plans that stand side by side. */
typedef struct {
    FILE *out;
    const proxilp_plan *plan[2];
    int count;
} comparison;

static const char *spell(double value, char text[TEXT_SIZE]) {
    snprintf(text, TEXT_SIZE, fabs(value) >= 1e7 && fabs(value) < 1e15 ? "%.0f" : "%.7g", value);
    return isnan(value) ? "-" : text;
}

static const char *spell_share(double share, char text[TEXT_SIZE]) {
    snprintf(text, TEXT_SIZE, "%.4g%%", 100 * share);
    return isnan(share) ? "-" : text;
}

static void print_row(const comparison *c, int width, const char *label, const double values[2],
                      const char *(*speller)(double, char[TEXT_SIZE])) {
    char text[TEXT_SIZE];
    fprintf(c->out, "  %-*s", width, label);
    for (int p = 0; p < c->count; p++)
        fprintf(c->out, " %*s", CELL, speller(values[p], text));
    fputc('\n', c->out);
}

static void print_heading(const comparison *c, int width, const char *title) {
    fprintf(c->out, "\n%-*s %*s", width + 2, title, CELL, "Plan");
    if (c->count > 1)
        fprintf(c->out, " %*s", CELL, "Mean plan");
    fputc('\n', c->out);
}

static void print_figure(const comparison *c, const char *label, proxilp_figure figure) {
    double values[2] = {0};
    for (int p = 0; p < c->count; p++)
        values[p] = proxilp_plan_figure(c->plan[p], figure);
    print_row(c, LABEL, label, values, figure == PROXILP_FIGURE_FAILING ? spell_share : spell);
}

static void print_spread(const comparison *c) {
    char label[TEXT_SIZE];
    print_figure(c, "mean", PROXILP_FIGURE_MEAN);
    print_figure(c, "deviation", PROXILP_FIGURE_DEVIATION);
    print_figure(c, "min", PROXILP_FIGURE_MIN);
    double level, values[2] = {0};
    for (int k = 0; proxilp_plan_quantile(c->plan[0], k, &level, &values[0]); k++) {
        if (c->count > 1)
            proxilp_plan_quantile(c->plan[1], k, &level, &values[1]);
        snprintf(label, sizeof label, "%g%% quantile", 100 * level);
        if (level == 0.05 || level == 0.5 || level == 0.95)
            print_row(c, LABEL, level == 0.5 ? "median" : label, values, spell);
    }
    print_figure(c, "max", PROXILP_FIGURE_MAX);
    snprintf(label, sizeof label, "CVaR at %g", proxilp_plan_figure(c->plan[0], PROXILP_FIGURE_CVAR_LEVEL));
    print_figure(c, label, PROXILP_FIGURE_CVAR);
}

static void print_costs(const comparison *c) {
    print_heading(c, LABEL, "Scenario costs");
    if (proxilp_plan_histogram(c->plan[0]))
        print_spread(c);
    print_figure(c, "objective", PROXILP_FIGURE_OBJECTIVE);
    print_figure(c, "fails", PROXILP_FIGURE_FAILING);
}

/* Any probability above 0 shows, since the far tail is what one looks for. */
static void draw_bar(double probability, double tallest, char bar[BAR + 1]) {
    size_t length = (size_t)lround(BAR * probability / tallest);
    memset(bar, '#', length);
    if (length == 0 && probability > 0)
        bar[length++] = '.';
    bar[length] = '\0';
}

static bool lies_in_bin(const proxilp_plan *plan, proxilp_figure figure, const double *edge) {
    return proxilp_plan_figure(plan, figure) >= edge[0] && proxilp_plan_figure(plan, figure) < edge[1];
}

static void draw_bin(const proxilp_plan *plan, const double *edges, int b, double tallest,
                     char text[2 * TEXT_SIZE]) {
    char bar[BAR + 1];
    draw_bar(proxilp_plan_histogram(plan)[b], tallest, bar);
    snprintf(text, (size_t)2 * TEXT_SIZE, "|%s%s%s", bar,
             lies_in_bin(plan, PROXILP_FIGURE_MEAN, edges + b) ? " mean" : "",
             lies_in_bin(plan, PROXILP_FIGURE_CVAR, edges + b) ? " CVaR" : "");
}

static void print_histogram(comparison c, const proxilp_report *report) {
    enum { SIDE = BAR + 11 };
    const double *edges;
    int bins = proxilp_report_bins(report, &edges);
    if (c.count > 1 && !proxilp_plan_histogram(c.plan[1]))
        c.count = 1;
    double tallest = 0;
    for (int p = 0; p < c.count; p++)
        for (int b = 0; b < bins; b++)
            tallest = fmax(tallest, proxilp_plan_histogram(c.plan[p])[b]);
    if (bins < 2 || !(tallest > 0))
        return;
    fprintf(c.out, "\n%*s  %-*s%s\n", CELL, "Cost from", c.count > 1 ? SIDE : 0, "Plan",
            c.count > 1 ? " Mean plan" : "");
    for (int b = 0; b < bins; b++) {
        char text[2 * TEXT_SIZE];
        fprintf(c.out, "%*.12g", CELL, edges[b]);
        for (int p = 0; p < c.count; p++) {
            draw_bin(c.plan[p], edges, b, tallest, text);
            fprintf(c.out, " %-*s", p + 1 < c.count ? SIDE : 0, text);
        }
        fputc('\n', c.out);
    }
}

/* Beside a mean plan, only the columns in which the two differ. */
static void print_plans(const comparison *c, const proxilp_model *model) {
    const double *values[2];
    int columns = proxilp_plan_values(c->plan[0], &values[0]), listed[LISTED], wanted = 0, width = LABEL;
    proxilp_plan_values(c->plan[c->count - 1], &values[1]);
    char name[PROXILP_NAME_SIZE];
    for (int j = 0; j < columns; j++) {
        bool is_same = fabs(values[0][j] - values[1][j]) <= 1e-9 * fmax(1, fabs(values[0][j]));
        if ((c->count > 1 ? is_same : columns > LISTED && values[0][j] == 0) || wanted++ >= LISTED)
            continue;
        listed[wanted - 1] = j;
        width = (int)fmax(width, (double)strnlen(proxilp_model_column_name(model, j, name), WIDEST_NAME));
    }
    if (wanted == 0 && c->count > 1)
        fputs("\nThe mean plan is the same plan.\n", c->out);
    if (wanted > 0)
        print_heading(c, width, c->count > 1 ? "Where the plans differ" : "First stage");
    for (int k = 0; k < wanted && k < LISTED; k++)
        print_row(c, width, proxilp_model_column_name(model, listed[k], name),
                  (double[]){values[0][listed[k]], values[1][listed[k]]}, spell);
    if (wanted > LISTED)
        fprintf(c->out, "  and %d more; --json prints them all\n", wanted - LISTED);
}

static void print_failures(FILE *out, const proxilp_plan *plan, const char *label) {
    if (!plan || !proxilp_plan_failure(plan, 0))
        return;
    fputs(label, out);
    int k = 0;
    for (; k < NAMED && proxilp_plan_failure(plan, k); k++)
        fprintf(out, "%s%s", k > 0 ? ", " : "", proxilp_plan_failure(plan, k));
    if (proxilp_plan_figure(plan, PROXILP_FIGURE_FAILURES) > k)
        fprintf(out, " and %.0f more", proxilp_plan_figure(plan, PROXILP_FIGURE_FAILURES) - k);
    else if (proxilp_plan_failure(plan, k))
        fputs(" and more", out);
    fputc('\n', out);
}

static void print_gain(FILE *out, const char *name, double gain, const char *meaning) {
    char text[TEXT_SIZE];
    if (!isnan(gain))
        fprintf(out, "%-10s %s, %s\n", name, spell(gain, text), meaning);
}

static void print_evaluated_scenarios(FILE *out, const proxilp_report *report) {
    double probability, cost;
    const char *name;
    char text[TEXT_SIZE];
    for (int k = 0; (name = proxilp_report_scenario(report, k, &probability, &cost)); k++) {
        if (k == 0)
            fprintf(out, "\n%-*s %*s %*s\n", LABEL + 2, "Scenario", CELL, "Probability", CELL, "Cost");
        if (k == LISTED) {
            fputs("  and more; -o FILE.csv writes them all\n", out);
            break;
        }
        fprintf(out, "  %-*s %*.6g %*s\n", LABEL, name, CELL, probability, CELL,
                isnan(cost) ? "fails" : spell(cost, text));
    }
}

void report_print(FILE *out, const proxilp_model *model, const proxilp_report *report) {
    comparison c = {out, {proxilp_report_plan(report), proxilp_report_mean_plan(report)}, 1};
    c.count += c.plan[1] != NULL;
    if (c.plan[1] || proxilp_report_is_evaluation(report))
        print_plans(&c, model);
    print_evaluated_scenarios(out, report);
    if (c.plan[0] && !isnan(proxilp_plan_figure(c.plan[0], PROXILP_FIGURE_FAILING))) {
        print_costs(&c);
        print_histogram(c, report);
    }
    if (proxilp_report_note(report, 0) || !proxilp_report_is_evaluation(report))
        fputc('\n', out);
    print_gain(out, "VSS", proxilp_report_vss(report), "what the plan gains over the mean plan");
    print_gain(out, "EVPI", proxilp_report_evpi(report), "what knowing the scenario beforehand would gain");
    for (int k = 0; proxilp_report_note(report, k); k++)
        fprintf(out, "Note       %s\n", proxilp_report_note(report, k));
    print_failures(out, c.plan[c.count - 1], c.count > 1 ? "Mean plan  fails in " : "Fails in   ");
}

void interval_print(FILE *out, const proxilp_interval *interval) {
    char text[2][TEXT_SIZE];
    double lower = proxilp_interval_get(interval, PROXILP_INTERVAL_LOWER);
    double upper = proxilp_interval_get(interval, PROXILP_INTERVAL_UPPER);
    if (!isnan(lower) && !isnan(upper))
        fprintf(out, "Interval   %s to %s holds the true optimum, with 95%% confidence\n",
                spell(lower, text[0]), spell(upper, text[1]));
    else if (!isnan(lower) || !isnan(upper))
        fprintf(out, "Interval   the true optimum is at %s %s, with 97.5%% confidence\n",
                isnan(upper) ? "least" : "most", spell(isnan(upper) ? lower : upper, text[0]));
    for (int k = 0; proxilp_interval_note(interval, k); k++)
        fprintf(out, "Note       %s\n", proxilp_interval_note(interval, k));
}
