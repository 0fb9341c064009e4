/* Random programs on a scenario tree, and independent opinions of them. */
#ifndef PROXILP_TESTS_STAGED_H
#define PROXILP_TESTS_STAGED_H

#include <stdbool.h>
#include <stdint.h>

enum { STAGED_STAGES = 4, STAGED_NODES = 64, STAGED_COLUMNS = 400, STAGED_ROWS = 260 };

typedef struct {
    int least, most;
} staged_range;

/* Each program draws its own traits within a style. Chances are in percent. */
typedef struct {
    staged_range stages, children, columns, rows; /* the last two for each node */
    int width, coefficient;                       /* the largest domain and entry */
    int continuous, fractional, open;             /* chances that a program has such columns or data */
    bool big_m, close_costs;
} staged_style;

/* Nodes are numbered breadth first, and their columns and rows follow in that order. Any rows
 * after the last node's cross the tree. */
typedef struct {
    uint64_t seed, random;
    int stages, nodes, rows, columns;
    int stage_columns[STAGED_STAGES], stage_rows[STAGED_STAGES];
    int parent[STAGED_NODES], stage[STAGED_NODES];
    int first_column[STAGED_NODES + 1], first_row[STAGED_NODES + 1];
    double weight[STAGED_NODES];
    int column_node[STAGED_COLUMNS];
    bool maximise, integer[STAGED_COLUMNS];
    double offset;                                          /* minimised */
    double node_cost[STAGED_COLUMNS], cost[STAGED_COLUMNS]; /* before and after weighing */
    double lower[STAGED_COLUMNS], upper[STAGED_COLUMNS], planted[STAGED_COLUMNS];
    double row_lower[STAGED_ROWS], row_upper[STAGED_ROWS];
    double a[STAGED_ROWS][STAGED_COLUMNS];
} staged;

/* Seeds to try: from PROXILP_SEED (default 1), `quick` of them, or 50 times as many with
 * PROXILP_LONG_TESTS=1. */
uint64_t staged_first_seed(void);
uint64_t staged_end_seed(int quick);
/* A quarter of them under AddressSanitizer, which is four times slower. A plain build tries them all. */
uint64_t staged_end_seed_thinned(int quick);

void staged_generate(staged *s, const staged_style *style, uint64_t seed);
int staged_draw(staged *s, int least, int most);
/* Substitutes x - shift for x, which moves every point by `shift`. */
void staged_shift(staged *s, const double *shift);
/* The ancestor of a node, or the node itself, at a stage. */
int staged_ancestor(const staged *s, int node, int stage);
/* As a JSON model, on stderr. */
void staged_print(const staged *s);

bool staged_is_pure(const staged *s);
/* Whether x meets every row, bound and integrality: exactly in a pure program, otherwise to `tolerance`. */
bool staged_holds(const staged *s, const double *x, double tolerance);
/* The objective with its offset, negated when it is maximised. Everything below is in that sense too. */
long double staged_cost(const staged *s, const double *x);

typedef struct {
    long double value;        /* of a point known to be feasible, or INFINITY */
    bool proven;              /* no point is better */
    bool has_ray;             /* the relaxation is unbounded */
    double x[STAGED_COLUMNS]; /* that point */
} staged_opinion;

/* By enumeration where that is quick, otherwise by GLPK within a window. */
staged_opinion staged_reference(const staged *s);

/* What a solver said. */
typedef struct {
    enum { CLAIM_OPTIMAL, CLAIM_INFEASIBLE, CLAIM_UNBOUNDED, CLAIM_STOPPED, CLAIM_FAILED } status;
    const double *x; /* or NULL */
    long double value, bound;
} staged_claim;

/* What is wrong with the claim, or NULL. */
const char *staged_objection(const staged *s, const staged_claim *claim, const staged_opinion *opinion);
/* Whether `a` exceeds `b` by more than the program's kind allows. */
bool staged_exceeds(const staged *s, long double a, long double b);

#endif
