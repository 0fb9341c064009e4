/* A small block laid out for enumeration. Its integer columns are tried one by one, each a level. A
 * column that lies in one row and no link needs no trying: it becomes a piece of that row's penalty,
 * a convex function of how far the levels miss the row. Every column starts at its cheapest bound. */
#ifndef PROXILP_PROXIMITY_ENGINES_LAYOUT_H
#define PROXILP_PROXIMITY_ENGINES_LAYOUT_H

#include "core/base/scratch.h"
#include "core/proximity/fit.h"

enum { LAYOUT_MOST_ROWS = 24, LAYOUT_MOST_COLUMNS = 64, LAYOUT_MOST_LEVELS = 48, LAYOUT_MOST_LINKS = 4 };
enum { RAISE, LOWER };

/* What some levels can add to a row, and the least that a unit of it costs them, by direction. A level's
 * price is shared among the rows that it may serve, so that the rows' bounds can be summed. */
typedef struct {
    range reach;
    double rate[2];
} layout_supply;

typedef struct {
    double price, room; /* for a unit of activity; how many units */
    int column;
} penalty_piece;

typedef struct {
    layout_supply levels;
    double start;     /* the activity with every column at its cheapest bound */
    double price[2];  /* of the cheapest piece that raises, and lowers, the activity; 0 with none */
    double room[2];   /* of all such pieces */
    uint8_t piece[3]; /* raising pieces are piece[0] .. piece[1] - 1, cheapest first; then lowering ones */
    bool integral;    /* the activity is an integer */
    bool several_pieces;
} layout_row;

/* What one step of a level adds to a row, and what the later levels can still add. */
typedef struct {
    double step;
    layout_supply later;
    int row;
} layout_entry;

typedef struct {
    double price, steps; /* for one step away from the cheapest bound; how many there are */
    int column;
    uint16_t first, end; /* entries */
    bool links;          /* the column is part of a link */
} layout_level;

typedef struct layout {
    double start_cost;
    int levels, link_levels; /* after so many levels, the links are settled */
    const double *link_step; /* by level, then link; a further line has the links at the start */
    const layout_level *level;
    const layout_entry *entry;
    const layout_row *row;
    const penalty_piece *piece;
} layout;

/* Whether layout_new can be worth a try. */
bool layout_may_fit(const block *b);

/* NULL when the block does not fit the scheme, or without memory. With `only_levels`, there are no
 * pieces, and every column must be integer. */
const layout *layout_new(const block *b, bool only_levels, scratch *memory);

/* Writes the block's columns, given each level's steps and how far the pieces must move each row. */
void layout_write_point(const layout *p, const block *b, const double *steps, const double *moves, double *x);
/* The same, where the pieces make up for what the levels leave of each row's want. */
void layout_complete_point(const layout *p, const block *b, const double *steps, const range *wanted,
                           double *x);

/* What the levels and the pieces together must add to a row with these sides. */
static inline range layout_wanted(const layout *p, const block *b, int row, range sides) {
    sides = p->row[row].integral ? on_lattice(b, sides) : sides;
    return (range){sides.lower - p->row[row].start, sides.upper - p->row[row].start};
}

#endif
