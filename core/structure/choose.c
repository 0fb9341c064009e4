/* Chooses which pieces of a nesting become nodes. The search is good at many small blocks under few linking
 * columns, so a node grows down from its top piece until what hangs below it is balanced, takes in what is
 * its own rather than a scenario, and keeps its children only if they are worth a level of search. */
#include <stdlib.h>

#include "core/structure/nesting.h"

enum {
    DOMINANCE = 3,       /* a piece this many times as large as the next is not a sibling of it */
    DWARFED = 8,         /* a piece this many times smaller than the largest is of another kind */
    LEAST_SHARE = 3,     /* columns of a subtree for each linking column, at the least */
    MOST_SHARE = 20,     /* and what a wide node needs */
    NARROW_SHARE = 80,   /* and what makes a root narrow */
    MANY_CHILDREN = 12,  /* too many to be chance */
    LARGE_SUBTREE = 48,  /* columns from which a scenario may be worth splitting again */
    COMPONENT_SHARE = 16 /* a component this many times smaller than the largest does not split a program */
};

typedef struct {
    const nesting *t;
    int *role;
    int *stack; /* the frontiers of the nodes being grown */
    int *tally; /* for each size of piece, how many a frontier has; zeros between uses */
} chooser;

/* The pieces that hang below a growing node. */
typedef struct {
    int *piece;
    int count;
    int linking;  /* the columns of the node so far */
    int gathered; /* and those of its private pieces */
    bool alike;   /* most columns lie in pieces of one size */
} frontier;

/* The node above, for comparison; all zeros above a root. */
typedef struct {
    int columns, children;
} kin;

typedef struct {
    int place, size, second_size;
} largest_piece;

static largest_piece find_largest(const chooser *c, const frontier *f, int from, int second_size) {
    largest_piece found = {-1, 0, second_size};
    for (int k = from; k < f->count; k++) {
        int size = c->t->size[f->piece[k]], loser = size < found.size ? size : found.size;
        found.second_size = loser > found.second_size ? loser : found.second_size;
        if (size > found.size) {
            found.place = k;
            found.size = size;
        }
    }
    return found;
}

static void take_in(const chooser *c, frontier *f, int piece) {
    f->linking += c->t->own[piece];
    for (int k = c->t->child_start[piece]; k < c->t->child_start[piece + 1]; k++)
        f->piece[f->count++] = c->t->child[k];
}

/* Takes in the piece at `place`. Returns where its children start. */
static int open_piece(const chooser *c, frontier *f, int place) {
    int piece = f->piece[place], first = --f->count;
    f->piece[place] = f->piece[first];
    take_in(c, f, piece);
    return first;
}

/* Many small pieces beside a few large ones are scenarios, and the large ones hold more of them. */
static bool open_above_scenarios(const chooser *c, frontier *f, int largest) {
    int64_t small_columns = 0, all_columns = 0, small = 0;
    for (int k = 0; k < f->count; k++) {
        int size = c->t->size[f->piece[k]];
        all_columns += size;
        small += size < largest / DWARFED;
        small_columns += size < largest / DWARFED ? size : 0;
    }
    if (small < DWARFED + 4 * (int64_t)f->linking || small_columns * DWARFED < all_columns)
        return false;
    bool opened = false;
    for (int k = f->count - 1; k >= 0; k--)
        if (c->t->size[f->piece[k]] > largest / 2 && nesting_children(c->t, f->piece[k]) > 0 &&
            c->t->own[f->piece[k]] < c->t->size[f->piece[k]] / DWARFED) {
            open_piece(c, f, k);
            opened = true;
        }
    return opened;
}

static void balance(const chooser *c, frontier *f, int most_linking) {
    for (int round = 0; round < 64 && f->count > 0 && f->linking <= most_linking; round++) {
        largest_piece top = find_largest(c, f, 0, 0);
        if (top.size <= DOMINANCE * (int64_t)top.second_size && !open_above_scenarios(c, f, top.size))
            return;
        while (top.size > DOMINANCE * (int64_t)top.second_size && f->linking <= most_linking)
            top = find_largest(c, f, open_piece(c, f, top.place), top.second_size);
    }
}

/* Scenarios repeat, and hold most of the columns. Pieces of a rare size are the node's own, such as columns
 * that occur only in first-stage rows. */
static bool is_private(const chooser *c, const frontier *f, int size, int typical, int64_t total) {
    int64_t count = c->tally[size], columns = count * size;
    if (size * (int64_t)4 <= typical)
        return count <= 4 * (int64_t)f->linking + 4 && columns * 4 <= total;
    if (size >= 2 * (int64_t)typical)
        return count == 1 && f->alike && size <= 4 * (int64_t)f->linking;
    bool like_many = c->tally[typical] >= DWARFED && size * (int64_t)4 > typical * (int64_t)3;
    return size < typical && !like_many && c->tally[typical] > 1 && count <= f->linking &&
           columns * 3 <= total;
}

/* The size that holds the most columns. */
static int tally_sizes(const chooser *c, const frontier *f, int64_t *total) {
    int typical = 0;
    for (int k = 0; k < f->count; k++) {
        int size = c->t->size[f->piece[k]];
        int64_t lead = (int64_t)++c->tally[size] * size - (int64_t)c->tally[typical] * typical;
        typical = lead > 0 || (lead == 0 && size > typical) ? size : typical;
        *total += size;
    }
    return typical;
}

static void gather_private_pieces(const chooser *c, frontier *f) {
    int64_t total = 0, gathered = 0;
    int typical = tally_sizes(c, f, &total), kept = 0;
    f->alike = c->tally[typical] > 1 && 2 * (int64_t)c->tally[typical] * typical >= total;
    for (int k = 0; k < f->count; k++) {
        int size = c->t->size[f->piece[k]];
        if (is_private(c, f, size, typical, total))
            gathered += size;
        else {
            int piece = f->piece[k];
            f->piece[k] = f->piece[kept];
            f->piece[kept++] = piece;
        }
    }
    for (int k = 0; k < f->count; k++)
        c->tally[c->t->size[f->piece[k]]] = 0;
    if (kept >= 2 && gathered <= typical + 4 * ((int64_t)f->linking + 1) && gathered * 2 <= total) {
        f->count = kept;
        f->gathered = (int)gathered;
    }
}

/* Like the node above in width and branching, and too large to be one such node alone. */
static bool is_next_stage(const frontier *f, int64_t size, kin above) {
    return 4 * (int64_t)f->count >= above.children && f->linking <= 2 * (int64_t)above.columns + 2 &&
           2 * size >= 3 * (int64_t)above.columns && size - f->linking - f->gathered >= 2 * (int64_t)f->count;
}

static bool is_worth_a_level(const frontier *f, int size, kin above) {
    int share = LEAST_SHARE + (f->linking < 6 ? f->linking / 2 : 1 + f->linking / 3);
    int64_t needed = (int64_t)f->linking * (share < MOST_SHARE ? share : MOST_SHARE);
    if (f->count < 2)
        return false;
    if (above.children == 0)
        return size >= needed;
    if (size < LARGE_SUBTREE && !f->alike)
        return false;
    return is_next_stage(f, size, above) || (f->count >= 4 && size >= LARGE_SUBTREE && size >= 2 * needed);
}

/* Most sparse programs have small separators. Scenarios show in children that are alike or many; failing
 * that, the root must be very narrow. */
static bool is_worth_a_tree(const frontier *f, int size, int64_t leaves) {
    bool narrow = size / f->linking >= NARROW_SHARE;
    if (leaves < 4)
        return f->alike && (f->linking < leaves || narrow);
    return f->linking <= leaves * leaves &&
           (f->alike || f->count >= MANY_CHILDREN || (narrow && f->linking <= MANY_CHILDREN));
}

/* Makes a node from the piece down. Returns the number of its leaves. */
static int grow(const chooser *c, int piece, int *stack, kin above, int *linking) {
    int size = c->t->size[piece], most_linking = size / LEAST_SHARE;
    c->role[piece] = ROLE_STARTS_LEAF;
    if (c->t->own[piece] > most_linking)
        return 1;
    frontier f = {.piece = stack};
    take_in(c, &f, piece);
    balance(c, &f, most_linking);
    if (f.linking > most_linking || f.linking == 0)
        return 1;
    gather_private_pieces(c, &f);
    if (!is_worth_a_level(&f, size, above))
        return 1;
    int leaves = 0, unwanted;
    for (int k = 0; k < f.count; k++)
        leaves += grow(c, f.piece[k], stack + f.count, (kin){f.linking + f.gathered, f.count}, &unwanted);
    if (above.children == 0 && !is_worth_a_tree(&f, size, leaves))
        return 1;
    c->role[piece] = ROLE_STARTS_NODE;
    *linking = f.linking;
    return leaves;
}

static void choose(const chooser *c, int *linking) {
    int top = c->t->pieces - 1, unwanted;
    frontier components = {.piece = c->stack};
    take_in(c, &components, top);
    largest_piece largest = find_largest(c, &components, 0, 0);
    bool falls_apart = largest.second_size > 1
                           ? largest.size <= COMPONENT_SHARE * (int64_t)largest.second_size
                           : largest.size <= DOMINANCE * largest.second_size;
    *linking = 0;
    if (!falls_apart) {
        grow(c, top, c->stack, (kin){0}, linking);
        return;
    }
    c->role[top] = ROLE_STARTS_NODE;
    for (int k = 0; k < components.count; k++)
        grow(c, components.piece[k], c->stack + components.count, (kin){0}, &unwanted);
}

bool nesting_choose(const nesting *t, int columns, partition *chosen, int *linking) {
    chooser c = {t, array_new(t->pieces, sizeof(int)), array_new(t->pieces, sizeof(int)),
                 array_zeros((size_t)columns + 1, sizeof(int))};
    bool done = c.role && c.stack && c.tally;
    for (int piece = 0; done && piece < t->pieces; piece++)
        c.role[piece] = ROLE_JOINS_PARENT;
    if (done)
        choose(&c, linking);
    done = done && nesting_cut(t, c.role, columns, chosen);
    free(c.role);
    free(c.stack);
    free(c.tally);
    return done;
}
