#include "api/writer.h"

#include <math.h>
#include <string.h>

void writer_begin(writer *writer, FILE *out) {
    writer->out = out;
    writer->used = 0;
    writer->failed = false;
}

static void flush(writer *writer) {
    writer->failed |= fwrite(writer->buffer, 1, writer->used, writer->out) != writer->used;
    writer->used = 0;
}

bool writer_end(writer *writer) {
    flush(writer);
    return !writer->failed;
}

/* Where `size` bytes, at most a buffer's worth, can go. */
static char *room(writer *writer, size_t size) {
    if (writer->used + size > sizeof writer->buffer)
        flush(writer);
    return writer->buffer + writer->used;
}

void put_bytes(writer *writer, const char *bytes, size_t size) {
    for (size_t done = 0, piece; done < size; done += piece) {
        piece = size - done < sizeof writer->buffer ? size - done : sizeof writer->buffer;
        memcpy(room(writer, piece), bytes + done, piece);
        writer->used += piece;
    }
}

void put_text(writer *writer, const char *text) {
    put_bytes(writer, text, strlen(text));
}

static void put_character(writer *writer, char c) {
    *room(writer, 1) = c;
    writer->used++;
}

void put_separator(writer *writer, int item) {
    if (item > 0)
        put_character(writer, ',');
}

void put_integer(writer *writer, int64_t value) {
    uint64_t rest = value < 0 ? -(uint64_t)value : (uint64_t)value;
    size_t length = 1 + (value < 0);
    for (uint64_t shorter = rest; shorter >= 10; shorter /= 10)
        length++;
    char *first = room(writer, length), *digit = first + length;
    *first = '-';
    do {
        *--digit = (char)('0' + rest % 10);
    } while ((rest /= 10) > 0);
    writer->used += length;
}

/* The usual fractions, without printf: adds decimals until the rounded ones lie within half a unit in the
 * last place, in exact integers. False for a value that is whole or needs an exponent. */
static bool put_fraction(writer *writer, double value) {
    typedef unsigned __int128 wide;
    double magnitude = fabs(value);
    if (magnitude < 1e-4 || magnitude == floor(magnitude))
        return false;
    int exponent, decimals = 0;
    uint64_t mantissa = (uint64_t)(frexp(magnitude, &exponent) * 0x1p53);
    int shift = 53 - exponent;
    unsigned parts = mantissa == UINT64_C(1) << 52 ? 4 : 2; /* below a power of two, doubles lie closer */
    wide scale = 1, digits, miss;
    do {
        decimals++;
        scale *= 10;
        wide exact = mantissa * scale;
        digits = (exact + ((wide)1 << (shift - 1))) >> shift;
        miss = digits << shift > exact ? (digits << shift) - exact : exact - (digits << shift);
    } while (parts * miss >= scale);

    char text[PROXILP_NUMBER_SIZE], *end = text + sizeof text, *first = end;
    for (uint64_t rest = (uint64_t)digits; rest > 0 || decimals >= 0; rest /= 10) {
        *--first = (char)('0' + rest % 10);
        if (--decimals == 0)
            *--first = '.';
    }
    if (value < 0)
        *--first = '-';
    put_bytes(writer, first, (size_t)(end - first));
    return true;
}

void put_number(writer *writer, double value) {
    if (!isfinite(value)) {
        put_text(writer, "null");
        return;
    }
    if (put_fraction(writer, value))
        return;
    int length = proxilp_format_number(value + 0.0, room(writer, PROXILP_NUMBER_SIZE));
    writer->used += (size_t)length;
}

void put_string(writer *writer, const char *text) {
    if (!text) {
        put_text(writer, "null");
        return;
    }
    put_character(writer, '"');
    for (; *text; text++) {
        unsigned char c = (unsigned char)*text;
        if (c < ' ') {
            put_text(writer, c < 16 ? "\\u000" : "\\u001");
            put_character(writer, "0123456789abcdef"[c % 16]);
            continue;
        }
        if (c == '"' || c == '\\')
            put_character(writer, '\\');
        put_character(writer, *text);
    }
    put_character(writer, '"');
}

void put_value(writer *writer, const proxilp_result *result, int column) {
    int64_t whole;
    if (proxilp_result_x_int64(result, column, &whole))
        put_integer(writer, whole);
    else
        put_number(writer, proxilp_result_x(result)[column]);
}

void put_objective(writer *writer, const proxilp_result *result) {
    int64_t whole;
    if (proxilp_result_objective_int64(result, &whole))
        put_integer(writer, whole);
    else
        put_number(writer, proxilp_result_objective(result));
}

void put_names(writer *writer, const proxilp_model *model, name_source *source, const int *members,
               int count) {
    char buffer[PROXILP_NAME_SIZE];
    put_character(writer, '[');
    for (int k = 0; k < count; k++) {
        put_separator(writer, k);
        put_string(writer, source(model, members ? members[k] : k, buffer));
    }
    put_character(writer, ']');
}
