/* The header of an .nl file, and the items after it. */
#include <limits.h>
#include <math.h>

#include "core/base/tolerance.h"
#include "core/formats/nl.h"
#include "core/formats/number_text.h"

enum { LITTLE_ENDIAN_FILE = 1, BIG_ENDIAN_FILE = 2, HEADER_FIELDS = 6 };

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

bool nl_recognise(const char *data, size_t size, char form) {
    if (size < 3 || upper_case(data[0]) != upper_case(form) || !is_digit(data[1]) ||
        (unsigned char)data[2] > ' ')
        return false;
    const char *end = data + size, *feed = memchr(data, '\n', size), *second = feed ? feed : end;
    while (second < end && (unsigned char)*second <= ' ')
        second++;
    return second < end && is_digit(*second);
}

void nl_fail(nl_cursor *cursor, proxilp_error *error) {
    if (cursor->error)
        proxilp_error_free(error);
    else
        cursor->error = error;
}

static void cut_short(nl_cursor *cursor) {
    nl_fail(cursor, ERROR_AT(cursor->where, SYNTAX, "the file is cut short"));
}

bool nl_at_end(nl_cursor *cursor) {
    if (cursor->binary)
        return cursor->next == cursor->end;
    const char *p = cursor->line_end;
    while (p < cursor->end && (unsigned char)*p <= ' ')
        p++;
    return p == cursor->end;
}

/* What is left of a line is a comment. The format has no closing word, so a line must have its end. */
void nl_next_record(nl_cursor *cursor) {
    if (cursor->error)
        return;
    if (cursor->binary) {
        cursor->where.line = -1 - (cursor->next - proxilp_text_data(cursor->where.text));
        return;
    }
    const char *p = cursor->line_end;
    for (; p < cursor->end && (unsigned char)*p <= ' '; p++)
        cursor->where.line += *p == '\n' && p + 1 < cursor->end;
    const char *feed = memchr(p, '\n', (size_t)(cursor->end - p));
    cursor->next = p;
    cursor->line_end = feed ? feed : p;
    if (p == cursor->end)
        cut_short(cursor);
    else if (!feed)
        cursor->error =
            ERROR_AT(cursor->where, SYNTAX, "the file looks cut short: its last line has no newline");
}

static void take_bytes(nl_cursor *cursor, void *item, size_t size) {
    if (!cursor->error && (size_t)(cursor->end - cursor->next) < size)
        cut_short(cursor);
    if (cursor->error)
        return;
    for (size_t k = 0; k < size; k++)
        ((char *)item)[cursor->swapped ? size - 1 - k : k] = *cursor->next++;
}

char nl_next_letter(nl_cursor *cursor) {
    char letter = '\0';
    nl_next_record(cursor);
    take_bytes(cursor, &letter, 1);
    return letter;
}

static bool has_word(nl_cursor *cursor) {
    while (cursor->next < cursor->line_end && (unsigned char)*cursor->next <= ' ')
        cursor->next++;
    return !cursor->error && cursor->next < cursor->line_end && *cursor->next != '#';
}

static name_span take_word(nl_cursor *cursor) {
    if (!has_word(cursor)) {
        if (!cursor->error)
            cursor->error = ERROR_AT(cursor->where, SYNTAX, "the line ends too soon");
        return span_of("0");
    }
    const char *first = cursor->next;
    while ((unsigned char)*cursor->next > ' ' && *cursor->next != '#')
        cursor->next++;
    return (name_span){first, (size_t)(cursor->next - first)};
}

static double take_double(nl_cursor *cursor) {
    double value = 0;
    take_bytes(cursor, &value, sizeof value);
    if (isnan(value))
        nl_fail(cursor, ERROR_AT(cursor->where, SYNTAX, "a value is not a number"));
    return value;
}

double nl_read_finite(nl_cursor *cursor) {
    double value = 0;
    if (cursor->binary)
        value = take_double(cursor);
    else
        nl_fail(cursor, read_finite_number(cursor->where, take_word(cursor), &value));
    if (!cursor->error && fabs(value) >= NO_BOUND_FROM)
        cursor->error =
            ERROR_AT(cursor->where, INVALID_MODEL, "%g counts as infinite, which only a bound can be", value);
    return cursor->error ? 0 : value;
}

double nl_read_side(nl_cursor *cursor, sheet *program) {
    double value = 0;
    if (cursor->binary)
        value = take_double(cursor);
    else
        nl_fail(cursor, sheet_read_side(program, cursor->where, take_word(cursor), &value));
    return cursor->error ? 0 : value;
}

double nl_read_hint(nl_cursor *cursor) {
    double value = 0;
    if (cursor->binary) {
        take_bytes(cursor, &value, sizeof value);
        return value;
    }
    name_span word = take_word(cursor);
    return number_from_word(word.text, word.length, &value) == PROXILP_ERROR_SYNTAX ? NAN : value;
}

double nl_read_whole(nl_cursor *cursor, size_t bytes) {
    if (!cursor->binary)
        return nl_read_finite(cursor);
    int16_t narrow = 0;
    int32_t wide = 0;
    take_bytes(cursor, bytes == sizeof narrow ? (void *)&narrow : &wide, bytes);
    return bytes == sizeof narrow ? narrow : wide;
}

int nl_read_index(nl_cursor *cursor, const char *what, int64_t end) {
    double value = nl_read_whole(cursor, sizeof(int32_t));
    if (!cursor->error && (value < 0 || value >= (double)end || value != floor(value)))
        cursor->error = ERROR_AT(cursor->where, SYNTAX, "%.16g is out of range for %s", value, what);
    return cursor->error ? 0 : (int)value;
}

name_span nl_read_name(nl_cursor *cursor) {
    if (!cursor->binary)
        return take_word(cursor);
    size_t length = (size_t)nl_read_index(cursor, "the length of a name", INT_MAX);
    if (length > (size_t)(cursor->end - cursor->next))
        cut_short(cursor);
    if (cursor->error)
        return span_of("");
    cursor->next += length;
    return (name_span){cursor->next - length, length};
}

/* Later versions of the format added fields, which are 0 when left out. */
static void read_counts(nl_cursor *cursor, int least, int counts[HEADER_FIELDS]) {
    nl_next_record(cursor);
    for (int k = 0; k < HEADER_FIELDS; k++)
        counts[k] = k < least || has_word(cursor) ? nl_read_index(cursor, "a count", INT_MAX / 2) : 0;
}

static void read_options(nl_cursor *cursor, nl_header *header) {
    header->option_count = nl_read_index(cursor, "the number of options", NL_MOST_OPTIONS + 1);
    for (int k = 0; k < header->option_count && has_word(cursor); k++)
        header->options[k] = nl_read_index(cursor, "an option", INT_MAX);
    header->has_tolerance = header->options[1] == 3;
    if (header->has_tolerance && has_word(cursor))
        header->tolerance = nl_read_finite(cursor);
}

nl_cursor nl_open(const proxilp_text *text, nl_header *header) {
    enum { SIZES, NONLINEAR, NETWORK, NONLINEAR_COLUMNS, MACHINE, DISCRETE, NONZEROS, NAMES, COMMON, LINES };
    static const int least[LINES] = {3, 2, 2, 2, 2, 2, 2, 2, 5};
    const char *data = proxilp_text_data(text);
    nl_cursor cursor = {.where = {text, 1}, .line_end = data, .end = data + proxilp_text_size(text)};
    bool binary = upper_case(nl_next_letter(&cursor)) == 'B';
    int line[LINES][HEADER_FIELDS];
    *header = (nl_header){0};
    read_options(&cursor, header);
    for (int k = 0; k < LINES; k++)
        read_counts(&cursor, least[k], line[k]);
    header->columns = line[SIZES][0];
    header->rows = line[SIZES][1];
    header->objectives = line[SIZES][2];
    header->logical_rows = line[SIZES][5];
    header->complementary_rows = line[NONLINEAR][2] + line[NONLINEAR][3];
    header->entries = line[NONZEROS][0];
    header->costs = line[NONZEROS][1];
    header->binaries = line[DISCRETE][0];
    header->integers = line[DISCRETE][1];
    for (int group = 0; group < 3; group++) {
        header->nonlinear_end[group] = line[NONLINEAR_COLUMNS][(group + 2) % 3];
        header->nonlinear_integers[group] = line[DISCRETE][2 + group];
    }
    if (binary && !cursor.error) {
        int order = line[MACHINE][2];
        int foreign = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? LITTLE_ENDIAN_FILE : BIG_ENDIAN_FILE;
        if (order > BIG_ENDIAN_FILE)
            cursor.error =
                ERROR_AT(cursor.where, ENCODING, "the numbers are not IEEE doubles; write the text form");
        cursor.binary = true;
        cursor.swapped = order == foreign;
        cursor.next = cursor.line_end + 1;
    }
    return cursor;
}
