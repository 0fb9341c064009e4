#include "core/presolve/cliques.h"

#include "core/base/tolerance.h"

/* What sign * activity <= side leaves above its least activity, with every error and small miss allowed. */
static double generous_room(const program *p, int row, double sign, double side) {
    double room = side, size = fabs(side), leeway = p->leeway;
    for (int e = p->start[row]; e < p->start[row + 1]; e++) {
        int j = p->index[e];
        double value = sign * p->value[e], least = value * (value > 0 ? p->lower[j] : p->upper[j]);
        room -= least;
        size += fabs(least) + (column_is_binary(p, j) ? fabs(value) : 0);
        leeway += fabs(value) * column_leeway(p, j);
    }
    return room + DBL_EPSILON * (p->start[row + 1] - p->start[row] + 2) * size + row_allowance(size) + leeway;
}

/* The binaries that take over half of the room, and the heaviest other one if it fits with none of them. */
static bool add_side(clique_table *table, const program *p, int row, double sign, double side) {
    sparse *members = &table->members;
    double room = isinf(side) ? INFINITY : generous_room(p, row, sign, side);
    if (isinf(room))
        return true;
    if (!sparse_reserve(members, 1, p->start[row + 1] - p->start[row]))
        return false;
    int first = members->entries, extra = -1;
    double lightest = INFINITY, extra_weight = 0;
    for (int e = p->start[row]; e < p->start[row + 1]; e++) {
        if (!column_is_binary(p, p->index[e]))
            continue;
        double weight = fabs(p->value[e]);
        int literal = literal_of(p->index[e], sign * p->value[e] > 0);
        if (2 * weight > room) {
            sparse_push(members, literal, 1);
            lightest = smaller(lightest, weight);
        } else if (weight > extra_weight) {
            extra = literal;
            extra_weight = weight;
        }
    }
    if (extra >= 0 && lightest + extra_weight > room)
        sparse_push(members, extra, 1);
    if (members->entries - first > 1)
        sparse_close(members);
    else
        members->entries = first;
    return true;
}

bool cliques_from_rows(clique_table *table, const program *p) {
    sparse_clear(&table->members);
    for (int i = 0; i < p->rows; i++)
        if (!add_side(table, p, i, 1, p->row_upper[i]) || !add_side(table, p, i, -1, -p->row_lower[i]))
            return false;
    return cliques_index(table, p->columns);
}

bool cliques_add_pair(clique_table *table, int literal, int other) {
    if (!sparse_reserve(&table->members, 1, 2))
        return false;
    sparse_push(&table->members, literal, 1);
    sparse_push(&table->members, other, 1);
    sparse_close(&table->members);
    return true;
}

bool cliques_index(clique_table *table, int columns) {
    return sparse_transpose(&table->of_literal, &table->members, 2 * columns);
}

int cliques_mark_neighbours(const clique_table *table, int literal, int *marks, int stamp) {
    const sparse *members = &table->members, *homes = &table->of_literal;
    int read = 0;
    for (int h = homes->start[literal]; h < homes->start[literal + 1]; h++) {
        int clique = homes->index[h];
        for (int e = members->start[clique]; e < members->start[clique + 1]; e++)
            marks[members->index[e]] = stamp;
        read += sparse_length(members, clique);
    }
    return read;
}

void cliques_release(clique_table *table) {
    sparse_release(&table->members);
    sparse_release(&table->of_literal);
}
