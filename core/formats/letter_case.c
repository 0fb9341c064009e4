#include "core/formats/letter_case.h"

#include <stdlib.h>

#include "core/formats/sheet.h"

enum { SEVERAL = -3 };

static bool fold(name_span name, char folded[PROXILP_NAME_LIMIT]) {
    for (size_t k = 0; k < name.length && k < PROXILP_NAME_LIMIT; k++)
        folded[k] = upper_case(name.text[k]);
    return name.length <= PROXILP_NAME_LIMIT;
}

/* Scenarios are declared between look-ups, so the index catches up each time. */
static bool catch_up(folded_index *index, const name_table *names) {
    for (; index->seen < names->count; index->seen++) {
        char folded[PROXILP_NAME_LIMIT];
        name_span name = span_of(names_get(names, index->seen));
        if (!fold(name, folded))
            continue;
        int known = index->names.count, at = names_intern(&index->names, folded, name.length);
        if (at < 0 || !reserve_item(&index->meaning, at, &index->room, sizeof(int)))
            return false;
        index->meaning[at] = at == known ? index->seen : SEVERAL;
    }
    return true;
}

static int find_in_any_case(speller *names, name_kind kind, name_span name) {
    folded_index *index = &names->folded[kind];
    char folded[PROXILP_NAME_LIMIT];
    if (!fold(name, folded) || !catch_up(index, names->table[kind]))
        return NAME_MISSING;
    int at = names_find(&index->names, folded, name.length);
    return at < 0 ? NAME_MISSING : index->meaning[at];
}

void spelling_note(char note[SPELLING_NOTE_SIZE], name_span written, name_span meant) {
    if (!*note)
        (void)snprintf(note, SPELLING_NOTE_SIZE, "'%.*s' is read as '%.*s'", SHOWN(written), SHOWN(meant));
}

int speller_find(speller *names, name_kind kind, name_span name) {
    int found = span_find(names->table[kind], name);
    if (found >= 0)
        return found;
    if (kind == NAME_ROW || kind == NAME_FREE_ROW) { /* the two kinds share their names */
        name_kind other = kind == NAME_ROW ? NAME_FREE_ROW : NAME_ROW;
        if (span_find(names->table[other], name) >= 0 || find_in_any_case(names, other, name) != NAME_MISSING)
            return NAME_MISSING;
    }
    found = find_in_any_case(names, kind, name);
    if (found < 0)
        return NAME_MISSING;
    spelling_note(names->first_note, name, span_of(names_get(names->table[kind], found)));
    return found;
}

proxilp_error *speller_warn(const speller *names, const proxilp_text *text, proxilp_model *model) {
    if (!*names->first_note)
        return NULL;
    return proxilp_model_add_warning(model, "%s has names in another letter case: %s",
                                     proxilp_text_name(text), names->first_note);
}

void speller_release(speller *names) {
    for (int kind = 0; kind < NAME_KINDS; kind++) {
        names_release(&names->folded[kind].names);
        free(names->folded[kind].meaning);
    }
    *names = (speller){0};
}
