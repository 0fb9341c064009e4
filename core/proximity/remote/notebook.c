#include "core/proximity/remote/notebook.h"

bool notebook_open(notebook *book, evaluation *e) {
    scratch *memory = &e->asker->lasting;
    const block *b = e->block;
    size_t groups = (size_t)family_of(e->asker, b)->groups, bytes = (size_t)b->links * sizeof(double);
    bool is_new = !book->links;
    if (is_new)
        *book = (notebook){SCRATCH(memory, double, b->links),
                           {SCRATCH(memory, range, b->children), .is_noted = SCRATCH(memory, bool, groups)}};
    if (memory->failed) {
        out_of_memory(e->asker);
        return false;
    }
    if (is_new)
        memset(book->links, 0, bytes);
    if (is_new || (e->order.links && memcmp(book->links, e->order.links, bytes) != 0))
        memset(book->notes.is_noted, 0, groups);
    if (e->order.links)
        memcpy(book->links, e->order.links, bytes);
    e->notes = book->notes;
    return true;
}
