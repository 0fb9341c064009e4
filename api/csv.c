#include "api/csv.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#define NO_BREAK_SPACE "\xC2\xA0"
#define NARROW_SPACE "\xE2\x80\xAF"
#define THIN_SPACE "\xE2\x80\x89"
#define ZERO_WIDTH_SPACE "\xE2\x80\x8B"

static const char *const blanks[] = {
    " ", "\t", "\r", "\n", NO_BREAK_SPACE, NARROW_SPACE, THIN_SPACE, ZERO_WIDTH_SPACE, NULL};
static const char *const currencies[] = {"$", "€", "£", "¥", NULL};
static const char *const minus_signs[] = {"-", "−", NULL};
static const char *const group_marks[] = {" ", "'", "’", NO_BREAK_SPACE, NARROW_SPACE, THIN_SPACE, NULL};

enum { LONGEST_NUMBER = 400 };

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static bool take_front(csv_cell *cell, const char *const *words) {
    for (; *words && cell->length > 0 && !is_digit(*cell->text); words++) {
        size_t length = strlen(*words);
        if (length <= cell->length && memcmp(cell->text, *words, length) == 0) {
            cell->text += length;
            cell->length -= length;
            return true;
        }
    }
    return false;
}

static bool take_back(csv_cell *cell, const char *const *words) {
    for (; *words && cell->length > 0 && !is_digit(cell->text[cell->length - 1]); words++) {
        size_t length = strlen(*words);
        if (length <= cell->length && memcmp(cell->text + cell->length - length, *words, length) == 0) {
            cell->length -= length;
            return true;
        }
    }
    return false;
}

static void trim(csv_cell *cell) {
    while (take_front(cell, blanks) || take_back(cell, blanks))
        continue;
}

static const char *skip_spaces(const csv_cursor *cursor, const char *at) {
    while (at < cursor->end && *at != cursor->separator && (*at == ' ' || *at == '\t' || *at == '\r'))
        at++;
    return at;
}

static bool ends_cell(const csv_cursor *cursor, const char *at) {
    return at == cursor->end || *at == cursor->separator || *at == '\n';
}

/* False unless quotes enclose the whole cell; other quotes are text. */
static bool read_quoted(csv_cursor *cursor, csv_cell *cell) {
    const char *opening = skip_spaces(cursor, cursor->at);
    if (opening == cursor->end || *opening != '"')
        return false;
    const char *at = opening + 1;
    int lines = 0;
    for (; at < cursor->end; at++) {
        if (*at == '"' && (at + 1 == cursor->end || at[1] != '"'))
            break;
        lines += *at == '\n';
        at += *at == '"';
    }
    if (at == cursor->end || !ends_cell(cursor, skip_spaces(cursor, at + 1)))
        return false;
    *cell = (csv_cell){opening + 1, (size_t)(at - opening - 1), true};
    cursor->at = skip_spaces(cursor, at + 1);
    cursor->line += lines;
    return true;
}

bool csv_next_cell(csv_cursor *cursor, csv_cell *cell) {
    if (!read_quoted(cursor, cell)) {
        const char *start = cursor->at;
        while (!ends_cell(cursor, cursor->at))
            cursor->at++;
        *cell = (csv_cell){start, (size_t)(cursor->at - start), false};
    }
    trim(cell);
    if (cursor->at == cursor->end)
        return false;
    bool ends_record = *cursor->at++ == '\n';
    cursor->line += ends_record;
    return !ends_record;
}

bool csv_find_record(csv_cursor *cursor) {
    for (csv_cursor ahead = *cursor; ahead.at < ahead.end;) {
        csv_cell cell;
        bool goes_on = csv_next_cell(&ahead, &cell);
        bool is_end_mark = cell.length == 1 && *cell.text == '\x1A'; /* of DOS */
        if (cell.length > 0 && !is_end_mark)
            return true;
        if (!goes_on)
            *cursor = ahead;
    }
    return false;
}

void csv_skip_record(csv_cursor *cursor) {
    csv_cell cell;
    while (csv_next_cell(cursor, &cell))
        continue;
}

char *csv_cell_text(csv_cell cell, char text[PROXILP_NAME_SIZE]) {
    size_t length = 0;
    while (cell.length > 0 && length < PROXILP_NAME_LIMIT) {
        if (take_front(&cell, blanks)) {
            trim(&cell);
            text[length++] = ' ';
            continue;
        }
        size_t taken = cell.quoted && *cell.text == '"' ? 2 : 1;
        text[length++] = *cell.text;
        cell.text += taken;
        cell.length -= taken;
    }
    text[length] = '\0';
    return text;
}

static size_t move_digits(csv_cell *cell, char **out) {
    size_t count = 0;
    for (; cell->length > 0 && is_digit(*cell->text); cell->length--, count++)
        *(*out)++ = *cell->text++;
    return count;
}

/* Copies the digits before the decimal mark. False if they are not grouped in threes. */
static bool move_whole_part(csv_cell *cell, const char *const *other_mark, char **out) {
    bool leads_with_zero = cell->length > 0 && *cell->text == '0';
    size_t leading = move_digits(cell, out);
    while (take_front(cell, other_mark) || take_front(cell, group_marks))
        if (leading == 0 || leading > 3 || leads_with_zero || move_digits(cell, out) != 3)
            return false;
    return true;
}

static bool spells(csv_cell cell, const char *word) {
    return cell.length == strlen(word) && strncasecmp(cell.text, word, cell.length) == 0;
}

/* Strips the sign, and the currency on either side of it or behind the number. */
static bool take_sign(csv_cell *cell) {
    static const char *const plus[] = {"+", NULL};
    /* Accountants write (3) or 3- for -3. */
    bool bracketed = cell->length > 2 && cell->text[0] == '(' && cell->text[cell->length - 1] == ')';
    if (bracketed)
        *cell = (csv_cell){cell->text + 1, cell->length - 2, cell->quoted};
    bool has_currency = take_front(cell, currencies) || take_back(cell, currencies);
    trim(cell);
    bool negative = bracketed || (!take_front(cell, plus) &&
                                  (take_front(cell, minus_signs) || take_back(cell, minus_signs)));
    if (!has_currency)
        take_front(cell, currencies);
    trim(cell);
    return negative;
}

proxilp_code csv_number(csv_cell cell, csv_notation notation, double *number) {
    static const char *const marks[CSV_NOTATIONS][2] = {{".", NULL}, {",", NULL}};
    static const char *const percent[] = {"%", NULL};
    if (cell.length > LONGEST_NUMBER)
        return PROXILP_ERROR_SYNTAX;
    bool is_percent = take_back(&cell, percent);
    char plain[LONGEST_NUMBER + 8], *out = plain;
    if (take_sign(&cell))
        *out++ = '-';
    if (spells(cell, "inf") || spells(cell, "infinity")) {
        *number = out > plain ? -INFINITY : INFINITY;
        return PROXILP_OK;
    }
    if (!move_whole_part(&cell, marks[!notation], &out))
        return PROXILP_ERROR_SYNTAX;
    if (take_front(&cell, marks[notation])) {
        *out++ = '.';
        move_digits(&cell, &out);
    }
    if (cell.length > 0 && *cell.text != 'e' && *cell.text != 'E')
        return PROXILP_ERROR_SYNTAX;
    out = mempcpy(out, cell.text, cell.length);
    if (is_percent)
        out = stpcpy(out, "e-2");
    const char *cursor = plain;
    proxilp_code code = proxilp_parse_number(&cursor, out, number);
    return code == PROXILP_OK && cursor != out ? PROXILP_ERROR_SYNTAX : code;
}
