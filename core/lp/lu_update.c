/* The update of Forrest and Tomlin. The entering column, solved with the lower factor, becomes the last
 * column of the upper one. The retired row moves to the end too, where the leaving row's solve says which
 * multiples of the other rows clear it. */
#include "core/lp/lu.h"

enum { WORK_PER_UPDATE = 60, WORK_PER_SPIKE_ENTRY = 5 };

static void set_owner(triangle *factor, int slot, int owner) {
    for (int e = factor->by_slot.start[slot], end = factor->by_slot.start[slot + 1]; e < end; e++)
        factor->owner[e] = owner;
}

static bool append_spike(lu *lu, int retired, double reciprocal) {
    segments *rows = &lu->upper_rows;
    for (int e = 0; e < lu->spike.count; e++) {
        int s = lu->spike.index[e];
        if (s == retired)
            continue;
        if (!segments_make_room(rows, s, 1))
            return false;
        segments_push(rows, s, lu->slots, lu->spike.value[e]);
        sparse_push(&lu->upper.by_slot, s, lu->spike.value[e] * reciprocal);
    }
    sparse_close(&lu->upper.by_slot);
    segments_open(rows, lu->slots, 0);
    return true;
}

bool lu_update(lu *lu, int position, double pivot) {
    int retired = lu->slot_of_position[position], slot = lu->slots;
    double reciprocal = lu->reciprocal[retired], factor = -1 / reciprocal;
    if (!sparse_reserve(&lu->upper.by_slot, 1, lu->spike.count) ||
        !sparse_reserve(&lu->lower_rows.by_slot, 1, lu->eta.count + 1) ||
        !triangle_reserve_owners(&lu->upper, lu->spike.count) ||
        !append_spike(lu, retired, reciprocal / pivot))
        return false;
    sparse_push(&lu->lower_rows.by_slot, retired, -1);
    for (int e = 1; e < lu->eta.count; e++)
        sparse_push(&lu->lower_rows.by_slot, lu->eta.index[e], factor * lu->eta.value[e]);
    sparse_close(&lu->lower_rows.by_slot);
    set_owner(&lu->upper, slot, slot);
    set_owner(&lu->upper, retired, lu->most_slots);
    lu->retired_reciprocal[slot] = reciprocal;
    lu->reciprocal[retired] = 0;
    lu->reciprocal[slot] = reciprocal / pivot;
    lu->home[slot] = position;
    lu->slot_of_position[position] = lu->slots++;
    lu->effort += WORK_PER_UPDATE + WORK_PER_SPIKE_ENTRY * (int64_t)lu->spike.count + lu->eta.count;
    return true;
}

static void drop_last(sparse *list) {
    list->entries = list->start[--list->count];
}

void lu_rewind(lu *lu, int count) {
    while (lu->slots > lu->rows + count) {
        int slot = --lu->slots, retired = lu->lower_rows.by_slot.index[lu->lower_rows.by_slot.start[slot]];
        for (int e = lu->upper.by_slot.start[slot]; e < lu->upper.by_slot.entries; e++)
            lu->upper_rows.of[lu->upper.by_slot.index[e]].end--;
        drop_last(&lu->upper.by_slot);
        drop_last(&lu->lower_rows.by_slot);
        set_owner(&lu->upper, retired, retired);
        lu->reciprocal[retired] = lu->retired_reciprocal[slot];
        lu->slot_of_position[lu->home[slot]] = retired;
    }
}
