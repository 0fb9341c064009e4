/* Solves a row for one of its columns, which is then gone. The row stays for those of the column's bounds
 * that nothing else implies. This covers slacks, doubleton equations and free columns. The rows of one pass
 * do not hold each other's columns. */
#include "core/presolve/rules/presolver.h"

/* A pivot this much smaller than other entries of its row or column would magnify their errors. */
#define LEAST_PIVOT 1e-2
/* The substitution of a free column may add this many entries. */
enum { MOST_FILL = 2 };

typedef struct {
    int row;
    int decisions, earlier; /* its columns that are no parameters, and those among them of earlier stages */
    bool has_parameters;

    double largest;
} pivot_row;

typedef struct {
    int entry, fill; /* -1 for no entry */
    bool implied[2]; /* the lower bound and the upper */
} pivot_offer;

static pivot_row survey_row(const presolver *p, int row) {
    const sparse *rows = &p->by_row;
    pivot_row r = {.row = row};
    for (int e = rows->start[row]; e < rows->start[row + 1]; e++) {
        int j = rows->index[e];
        bool is_parameter = use_of(p, j) == USE_PARAMETER;
        r.decisions += !is_parameter;
        r.earlier += !is_parameter && stage_of(p, j) < p->facts[row].stage;
        r.has_parameters |= is_parameter;

        r.largest = larger(r.largest, fabs(rows->value[e]));
    }
    return r;
}

/* Whether the row gives an integer column a whole value, whatever the others are. */
static bool stays_whole(const presolver *p, int row, double pivot) {
    const sparse *rows = &p->by_row;
    bool whole = p->facts[row].integral && is_multiple(p->row_lower[row], pivot) &&
                 is_multiple(p->row_upper[row], pivot);
    for (int e = rows->start[row]; whole && fabs(pivot) != 1 && e < rows->start[row + 1]; e++)
        whole = is_multiple(rows->value[e], pivot);
    return whole;
}

/* Later stages must not come to see more than they did, nor rows to see more forms of the earlier ones. */
static bool suits_other_rows(const presolver *p, const pivot_row *r, int column, double pivot) {
    const sparse *columns = &p->by_column;
    bool is_renaming = r->decisions == 2 && !r->has_parameters;
    /* No coefficient grows by a copy, and no side moves. */
    bool is_copy = is_renaming && fabs(pivot) == r->largest && p->row_lower[r->row] == 0;
    for (int e = columns->start[column]; e < columns->start[column + 1]; e++) {
        int i = columns->index[e];
        double multiple = fabs(columns->value[e] / pivot);
        if (i == r->row)
            continue;
        if ((multiple > 10 / LEAST_PIVOT && !is_copy) ||
            p->row_misses[i] + multiple * p->row_misses[r->row] > MOST_MISSES ||
            multiple * r->largest > LARGEST_TAME / 1e3 || fabs(multiple * p->row_lower[r->row]) > 1e7 ||
            r->earlier > 1 || (p->facts[i].stage > stage_of(p, column) && !is_renaming))
            return false;
    }
    return true;
}

static bool may_pivot(const presolver *p, const pivot_row *r, int column, double pivot) {
    double cost = larger(fabs(p->cost[column].lower), fabs(p->cost[column].upper));
    bool is_alone = sparse_length(&p->by_column, column) == 1;
    if (!is_movable(p, column) || p->column_mark[column] || stage_of(p, column) != p->facts[r->row].stage)
        return false;
    if (p->row_lower[r->row] < p->row_upper[r->row] && (cost > 0 || !is_alone))
        return false;
    bool is_stable = fabs(pivot) >= LEAST_PIVOT * (is_alone ? smaller(r->largest, 1) : r->largest) ||
                     (p->request->is_gentle && fabs(pivot) == 1);
    return is_stable &&
           cost * larger(r->largest, cost > 0 ? fabs(p->row_lower[r->row]) : 0) <= LARGEST_TAME * fabs(pivot);
}

/* Whether the row can take the bound in place of the column without losing digits. */
static bool is_modest(double bound, double pivot) {
    return fabs(bound * pivot) <= 1e7;
}

static pivot_offer weigh_pivot(const presolver *p, const pivot_row *r, int entry) {
    const pivot_offer none = {.entry = -1};
    int j = p->by_row.index[entry], length = sparse_length(&p->by_row, r->row);
    int others = sparse_length(&p->by_column, j) - 1;
    double pivot = p->by_row.value[entry];
    int64_t fill = (int64_t)others * (r->decisions - 2) - r->decisions;
    if (fill > MOST_FILL || !may_pivot(p, r, j, pivot))
        return none;
    bool is_equality = p->row_lower[r->row] == p->row_upper[r->row];
    pivot_offer c = {entry, .fill = (int)fill};
    for (int s = 0; s < 2;
         s++) /* an inequality does not define its slack, whose bounds therefore all count */
        c.implied[s] =
            is_equality ? presolver_is_implied(p, j, 2 * s - 1) : isinf(far_bound(p, j, 2 * s - 1));
    bool is_free = c.implied[0] && c.implied[1], is_doubleton = r->decisions == 2;
    bool has_cost = p->cost[j].lower != 0 || p->cost[j].upper != 0;
    /* The engines and cuts of a tree's blocks make use of slacks that have a price. */
    bool keeps_price = has_cost && !is_free && others == 0 && (p->request->stage || p->request->use);
    bool pays = is_free || ((is_doubleton || others == 0) && !keeps_price);
    if (p->request->is_gentle)
        pays = (is_doubleton && is_equality) || (is_free && has_cost);
    if (!pays || (!is_free && p->row_misses[r->row] + fabs(pivot) * p->bound_misses[j] > MOST_MISSES) ||
        !(c.implied[0] || is_modest(p->lower[j], pivot)) ||
        !(c.implied[1] || is_modest(p->upper[j], pivot)) ||
        (p->integer[j] && !stays_whole(p, r->row, pivot)) || !suits_other_rows(p, r, j, pivot))
        return none;
    c.fill = 2 * (c.fill + (is_free ? 0 : length)) + others + p->integer[j];
    return c;
}

static void eliminate(presolver *p, int row, pivot_offer c) {
    sparse *rows = &p->by_row;
    const sparse *columns = &p->by_column;
    int j = rows->index[c.entry];
    double pivot = rows->value[c.entry];
    p->definition[j] = p->result->post.log.steps.count;
    presolver_add_row_step(p, STEP_DEFINE, row, j, pivot);
    double lower = c.implied[0] ? -INFINITY : p->lower[j];
    double upper = c.implied[1] ? INFINITY : p->upper[j];
    presolver_set_bounds(p, j, lower, upper);
    p->row_lower[row] -= larger(pivot * lower, pivot * upper);
    p->row_upper[row] -= smaller(pivot * lower, pivot * upper);
    rows->value[c.entry] = 0;
    p->gone[j] = true;
    for (int e = rows->start[row]; e < rows->start[row + 1]; e++) {
        presolver_move_cost(p, j, rows->index[e], -rows->value[e] / pivot);
        p->column_mark[rows->index[e]] = 1;
    }
    for (int e = columns->start[j]; e < columns->start[j + 1]; e++) {
        int i = columns->index[e];
        p->row_mark[i] = 1;
        p->row_misses[i] += i == row ? 0 : fabs(columns->value[e] / pivot) * p->row_misses[row];
    }
    p->row_misses[row] += fabs(pivot) * p->bound_misses[j];
    note_rule(p, sparse_length(columns, j) == 1 ? RULE_SLACK : RULE_SUBSTITUTION);
}

static void substitute_by_row(presolver *p, int row) {
    pivot_row r = survey_row(p, row);
    pivot_offer best = {.entry = -1};
    for (int e = p->by_row.start[row]; e < p->by_row.start[row + 1]; e++) {
        pivot_offer c = weigh_pivot(p, &r, e);
        if (c.entry >= 0 && (best.entry < 0 || c.fill <= best.fill))
            best = c;
    }
    if (best.entry >= 0)
        eliminate(p, row, best);
}

/* Doubletons go first, as they add no entry. */
void substitute_columns(presolver *p) {
    for (int pass = 0; pass < 2; pass++)
        for (int i = 0; i < p->rows && !p->gave_up; i++) {
            int length = sparse_length(&p->by_row, i);
            if (!p->row_mark[i] && (pass == 0 ? length == 2 : length > 2))
                substitute_by_row(p, i);
        }
    memset(p->row_mark, 0, (size_t)p->rows * sizeof *p->row_mark);
    memset(p->column_mark, 0, (size_t)p->columns * sizeof *p->column_mark);
}
