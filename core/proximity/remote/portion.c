/* Arrays are packed once each, so that equal pointers still mean equal contents. In the packet, a pointer
 * holds its array's offset. */
#include "core/proximity/remote/portion.h"

#include "core/proximity/engines/engine.h"
#include "core/structure/unique.h"

_Static_assert(sizeof(block) == 232, "list_arrays must know every pointer of a block");
enum { BLOCK_ARRAYS = 17 };

typedef struct {
    void *pointer; /* the address of one */
    size_t bytes;
} array_field;

typedef struct {
    int blocks, groups;
    bool has_continuous_links;
    size_t first_group, first_block; /* offsets */
} portion_contents;

typedef struct {
    packet *packet;
    scratch memory;
    numbering arrays;
    LIST(size_t) offsets; /* by array */
    /* The last array in each field. Most blocks share it, and so spare the lookup. */
    pointer_pair last[BLOCK_ARRAYS];
    size_t last_offset[BLOCK_ARRAYS];
    int *successor; /* by the whole tree's id: the portion's plus one, or 0 */
    LIST(size_t) blocks;
    bool failed;
} packing;

#define FIELD(array, count) ((array_field){(void *)&(array), (size_t)(count) * sizeof *(array)})

/* All but the children. The counts of entries are given, as a block in a packet cannot be asked for them. */
static void list_arrays(block *b, int entries, int link_entries, array_field *fields) {
    program *own = &b->own;
    array_field all[BLOCK_ARRAYS] = {FIELD(own->start, own->rows + 1),   FIELD(own->index, entries),
                                     FIELD(own->value, entries),         FIELD(own->row_lower, own->rows),
                                     FIELD(own->row_upper, own->rows),   FIELD(own->cost, own->columns),
                                     FIELD(own->lower, own->columns),    FIELD(own->upper, own->columns),
                                     FIELD(own->integer, own->columns),  FIELD(b->row_tie, own->rows),
                                     FIELD(b->state_kind, b->states),    FIELD(b->link_start, b->links + 1),
                                     FIELD(b->link_index, link_entries), FIELD(b->link_value, link_entries),
                                     FIELD(b->link_tie, b->links),       FIELD(b->link_kind, b->links),
                                     FIELD(b->copy_of, b->copies)};
    memcpy(fields, all, sizeof all);
}

static void set_offset(void *pointer, size_t offset) {
    memcpy(pointer, &offset, sizeof offset);
}

static size_t append(packing *w, const void *items, size_t bytes) {
    size_t offset = w->packet->size;
    packet_put(w->packet, items, bytes);
    return offset;
}

static pointer_pair extent_of(array_field field) {
    const char *items;
    memcpy((void *)&items, field.pointer, sizeof items);
    return (pointer_pair){items, items ? items + field.bytes : NULL};
}

static size_t pack_array(packing *w, array_field field) {
    pointer_pair extent = extent_of(field);
    if (!extent.first)
        return 0;
    int number = numbering_add(&w->arrays, &w->memory, extent.first, extent.second);
    w->failed |= number < 0 ||
                 (number == w->offsets.count && !LIST_PUSH(w->offsets, append(w, extent.first, field.bytes)));
    return w->failed ? 0 : w->offsets.at[number];
}

static void pack_own_arrays(packing *w, block *copy) {
    array_field fields[BLOCK_ARRAYS];
    list_arrays(copy, copy->own.start ? copy->own.start[copy->own.rows] : 0,
                copy->link_start ? copy->link_start[copy->links] : 0, fields);
    for (int k = 0; k < BLOCK_ARRAYS; k++) {
        pointer_pair extent = extent_of(fields[k]);
        if (extent.first != w->last[k].first || extent.second != w->last[k].second)
            w->last_offset[k] = pack_array(w, fields[k]);
        w->last[k] = extent;
        set_offset(fields[k].pointer, w->last_offset[k]);
    }
}

/* Children come before their parents. Returns the block's offset. */
static size_t pack_subtree(packing *w, const block *b) {
    if (w->successor[b->id] > 0)
        return w->blocks.at[w->successor[b->id] - 1];
    block copy = *b;
    child *children = b->children > 0 ? array_copy(b->child, (size_t)b->children, sizeof *children) : NULL;
    w->failed |= b->children > 0 && !children;
    for (int k = 0; children && k < b->children && !w->failed; k++) {
        const block *below = children[k].block;
        set_offset((void *)&children[k].link, pack_array(w, FIELD(children[k].link, below->states)));
        set_offset((void *)&children[k].block, pack_subtree(w, below));
    }
    set_offset((void *)&copy.child, children ? append(w, children, (size_t)b->children * sizeof(child)) : 0);
    free(children);
    pack_own_arrays(w, &copy);
    copy.id = w->blocks.count;
    size_t offset = append(w, &copy, sizeof copy);
    w->failed |= !LIST_PUSH(w->blocks, offset);
    w->successor[b->id] = w->blocks.count;
    return offset;
}

static bool list_children(const block *root, const family *f, portion_label *label, child_group *groups) {
    for (int g = 0; g < label->groups.count; g++) {
        const child_group *group = &f->group[label->groups.at[g]];
        groups[g] = *group;
        groups[g].mean = NULL;
        groups[g].first = label->children.count;
        for (const int *k = f->member + group->first; k < f->member + group->end; k++)
            if ((child_is_voter(root, *k) && !LIST_PUSH(label->voters, label->children.count)) ||
                !LIST_PUSH(label->children, *k))
                return false;
        groups[g].end = label->children.count;
    }
    return true;
}

/* The root with one copy of each of these children. */
static void pack_root(packing *w, const block *root, const portion_label *label) {
    block part = *root;
    part.children = part.copies = label->children.count;
    child *children = SCRATCH(&w->memory, child, part.children);
    int *copy_of = SCRATCH(&w->memory, int, part.children);
    if (w->memory.failed)
        return;
    part.child = children;
    part.copy_of = copy_of;
    part.total_columns = root->own.columns;
    part.total_rows = root->own.rows;
    part.total_nonzeros = root->own.start[root->own.rows];
    for (int k = 0; k < part.children; k++) {
        children[k] = root->child[label->children.at[k]];
        copy_of[k] = k;
        part.total_columns += children[k].block->total_columns;
        part.total_rows += children[k].block->total_rows;
        part.total_nonzeros += children[k].block->total_nonzeros;
    }
    pack_subtree(w, &part);
}

bool portion_pack(const proximity *whole, portion_label *label, packet *p) {
    const block *root = whole->tree->root;
    const family *f = family_of(whole->worker, root);
    packing w = {p, .successor = array_zeros((size_t)whole->tree->blocks, sizeof(int))};
    portion_contents contents = {.groups = label->groups.count,
                                 .has_continuous_links = f->has_continuous_links};
    size_t head = append(&w, &contents, sizeof contents);
    child_group *groups = SCRATCH(&w.memory, child_group, contents.groups);
    bool fits = w.successor && groups && list_children(root, f, label, groups);
    if (fits) {
        pack_root(&w, root, label);
        contents.blocks = w.blocks.count;
        contents.first_group = append(&w, groups, (size_t)contents.groups * sizeof *groups);
        contents.first_block = append(&w, w.blocks.at, (size_t)contents.blocks * sizeof(size_t));
    }
    fits &= !w.failed && !w.memory.failed && !p->failed;
    if (fits)
        memcpy(p->bytes + head, &contents, sizeof contents);
    scratch_free(&w.memory);
    FREE_ALL(((void *[]){w.successor, w.offsets.at, w.blocks.at}));
    return fits;
}

void portion_label_release(portion_label *label) {
    FREE_ALL(((void *[]){label->groups.at, label->children.at, label->voters.at}));
}

/* Turns an offset back into a pointer, and returns that. */
static void *restore(const packet *p, void *pointer) {
    size_t offset;
    memcpy(&offset, pointer, sizeof offset);
    void *items = offset > 0 ? p->bytes + offset : NULL;
    memcpy(pointer, (void *)&items, sizeof items);
    return items;
}

static void restore_block(const packet *p, block *b) {
    array_field fields[BLOCK_ARRAYS];
    list_arrays(b, 0, 0, fields);
    for (int k = 0; k < BLOCK_ARRAYS; k++)
        restore(p, fields[k].pointer);
    child *children = restore(p, (void *)&b->child);
    for (int k = 0; k < b->children; k++) {
        restore(p, (void *)&children[k].block);
        restore(p, (void *)&children[k].link);
    }
}

portion portion_unpack(packet *p) {
    portion_contents contents;
    PACKET_GET(p, contents);
    const block **blocks = (const block **)(p->bytes + contents.first_block);
    for (int id = 0; id < contents.blocks; id++)
        restore_block(p, restore(p, (void *)&blocks[id]));
    return (portion){{blocks[contents.blocks - 1], 1, contents.blocks, .block = blocks},
                     {contents.groups, .given = (const child_group *)(p->bytes + contents.first_group)},
                     contents.has_continuous_links};
}
