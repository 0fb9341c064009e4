/* The one place where the bytes of a file become UTF-8. */
#define ZLIB_CONST
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "core/formats/nl.h"

struct proxilp_text {
    char *name, *warning;
    const unsigned char *data;
    size_t size;
    unsigned char *owned; /* holds `data`, unless that is the caller's */
};

#define STARTS_WITH(text, bytes) starts_with(text, bytes, sizeof(bytes) - 1)

static bool starts_with(const proxilp_text *text, const char *bytes, size_t count) {
    return text->size >= count && memcmp(text->data, bytes, count) == 0;
}

static void replace_data(proxilp_text *text, unsigned char *data, size_t size) {
    free(text->owned);
    text->data = text->owned = data;
    text->size = size;
}

static uInt clamp_to_zlib(size_t size) {
    return size < UINT_MAX ? (uInt)size : UINT_MAX;
}

static proxilp_error *gzip_error(int status) {
    if (status == Z_MEM_ERROR)
        return proxilp_error_no_memory();
    return proxilp_error_new(PROXILP_ERROR_ENCODING, "the gzip data is %s",
                             status == Z_BUF_ERROR ? "cut short" : "damaged");
}

/* The buffer grows with the output, to one byte past the limit: the size in the trailer is only a claim. */
static proxilp_error *inflate_members(z_stream *stream, const unsigned char *end,
                                      const proxilp_limits *limits, unsigned char **out, size_t *size) {
    size_t capacity = 0, most = (size_t)proxilp_limits_get(limits, PROXILP_LIMIT_TEXT_BYTES) + 1;
    for (;;) {
        if (*size == capacity) {
            capacity = 2 * capacity + 65536 < most ? 2 * capacity + 65536 : most;
            unsigned char *grown = realloc(*out, capacity);
            if (!grown)
                return proxilp_error_no_memory();
            *out = grown;
        }
        stream->avail_in = clamp_to_zlib((size_t)(end - stream->next_in));
        stream->next_out = *out + *size;
        stream->avail_out = clamp_to_zlib(capacity - *size);
        int status = inflate(stream, Z_NO_FLUSH);
        *size = (size_t)(stream->next_out - *out);
        if (*size == most)
            return proxilp_limits_check(limits, PROXILP_LIMIT_TEXT_BYTES, (double)*size);
        if (status == Z_STREAM_END) {
            while (stream->next_in < end && *stream->next_in == 0) /* padding to a block */
                stream->next_in++;
            if (stream->next_in == end)
                return NULL;
            status = inflateReset(stream);
        }
        if (status != Z_OK)
            return gzip_error(status);
    }
}

static proxilp_error *gunzip(proxilp_text *text, const proxilp_limits *limits) {
    z_stream stream = {.next_in = text->data};
    if (inflateInit2(&stream, MAX_WBITS + 16) != Z_OK)
        return proxilp_error_no_memory();
    unsigned char *out = NULL;
    size_t size = 0;
    proxilp_error *error = inflate_members(&stream, text->data + text->size, limits, &out, &size);
    inflateEnd(&stream);
    replace_data(text, out, size);
    return error;
}

static proxilp_error *refuse_archive(const proxilp_text *text) {
    static const struct {
        const char *kind;
        size_t at, length;
        const char *mark;
    } archives[] = {{"zip", 0, 4, "PK\3\4"},
                    {"xz", 0, 5, "\3757zXZ"},
                    {"zstd", 0, 4, "\x28\xB5\x2F\xFD"},
                    {"bzip2", 4, 6, "1AY&SY"},
                    {"tar", 256, 6, "\0ustar"}};
    for (size_t k = 0; k < sizeof archives / sizeof *archives; k++)
        if (text->size >= archives[k].at + archives[k].length &&
            memcmp(text->data + archives[k].at, archives[k].mark, archives[k].length) == 0)
            return proxilp_error_new(PROXILP_ERROR_ENCODING,
                                     "this is a %s file; unpack it, or compress with gzip", archives[k].kind);
    return NULL;
}

static unsigned char *put_utf8(unsigned char *out, uint32_t point) {
    static const unsigned char lead[] = {0, 0xC0, 0xE0, 0xF0};
    int more = (point >= 0x80) + (point >= 0x800) + (point >= 0x10000);
    *out++ = (unsigned char)(lead[more] | point >> 6 * more);
    while (more--)
        *out++ = (unsigned char)(0x80 | (point >> 6 * more & 0x3F));
    return out;
}

static uint32_t read_unit(const unsigned char *bytes, size_t width, bool big_endian) {
    uint32_t unit = 0;
    for (size_t k = 0; k < width; k++)
        unit = unit << 8 | bytes[big_endian ? k : width - 1 - k];
    return unit;
}

/* From UTF-16 or UTF-32, whose units have `width` bytes. */
static proxilp_error *from_units(proxilp_text *text, size_t width, bool big_endian) {
    if (text->size % width)
        return proxilp_error_new(PROXILP_ERROR_ENCODING, "the UTF-%zu text is cut short", 8 * width);
    unsigned char *start = malloc(text->size / 2 * 3 + 1), *out = start;
    if (!start)
        return proxilp_error_no_memory();
    size_t line = 1;
    for (size_t at = 0; at < text->size; at += width) {
        uint32_t point = read_unit(text->data + at, width, big_endian);
        if (width == 2 && (point & 0xFC00) == 0xD800 && at + 2 < text->size) {
            uint32_t low = read_unit(text->data + (at += 2), width, big_endian);
            if ((low & 0xFC00) == 0xDC00)
                point = 0x10000 + ((point & 0x3FF) << 10 | (low & 0x3FF));
        }
        if (point > 0x10FFFF || (point >= 0xD800 && point < 0xE000)) {
            free(start);
            return proxilp_error_new(PROXILP_ERROR_ENCODING, "line %zu is not valid UTF-%zu", line,
                                     8 * width);
        }
        line += point == '\n';
        out = put_utf8(out, point);
    }
    replace_data(text, start, (size_t)(out - start));
    return NULL;
}

/* Every format starts with ASCII, so without a byte-order mark the zero bytes tell the encoding. */
static proxilp_error *narrow(proxilp_text *text) {
    if (text->size < 2)
        return NULL;
    const unsigned char *b = text->data;
    bool little = STARTS_WITH(text, "\xFF\xFE") || (b[0] && !b[1]);
    if (little)
        return from_units(text, text->size >= 4 && !b[2] && !b[3] ? 4 : 2, false);
    if (STARTS_WITH(text, "\xFE\xFF") || (!b[0] && b[1]))
        return from_units(text, 2, true);
    return text->size >= 4 && !b[0] && !b[1] && b[3] ? from_units(text, 4, true) : NULL;
}

/* Latin-1 as Windows extends it, which gives 0x80 .. 0x9F a meaning. */
static proxilp_error *from_latin1(proxilp_text *text) {
    static const uint16_t extension[] = {0x20AC, 0x81,   0x201A, 0x192,  0x201E, 0x2026, 0x2020, 0x2021,
                                         0x2C6,  0x2030, 0x160,  0x2039, 0x152,  0x8D,   0x17D,  0x8F,
                                         0x90,   0x2018, 0x2019, 0x201C, 0x201D, 0x2022, 0x2013, 0x2014,
                                         0x2DC,  0x2122, 0x161,  0x203A, 0x153,  0x9D,   0x17E,  0x178};
    if (asprintf(&text->warning,
                 "%s is not UTF-8, and is read as Latin-1; if names look wrong, save it as UTF-8",
                 text->name) < 0) {
        text->warning = NULL;
        return proxilp_error_no_memory();
    }
    size_t room = text->size + 1;
    for (size_t at = 0; at < text->size; at++)
        room += text->data[at] >= 0x80 ? 2 : 0;
    unsigned char *start = malloc(room), *out = start;
    if (!start)
        return proxilp_error_no_memory();
    for (size_t at = 0; at < text->size; at++) {
        unsigned char byte = text->data[at];
        out = put_utf8(out, byte >= 0x80 && byte < 0xA0 ? extension[byte - 0x80] : byte);
    }
    replace_data(text, start, (size_t)(out - start));
    return NULL;
}

/* The length of the character at p, which is not ASCII, or 0 when it is not UTF-8. */
static size_t utf8_length(const unsigned char *p, size_t left) {
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    size_t length = *p >= 0xF0 ? 4 : *p >= 0xE0 ? 3 : 2;
    if (*p < 0xC0 || *p > 0xF4 || length > left)
        return 0;
    uint32_t point = *p & 0x7FU >> length;
    for (size_t k = 1; k < length; k++) {
        if ((p[k] & 0xC0) != 0x80)
            return 0;
        point = point << 6 | (p[k] & 0x3FU);
    }
    return point >= least[length] && point <= 0x10FFFF && (point < 0xD800 || point >= 0xE000) ? length : 0;
}

/* Whether the 32 bytes at p are all in 1 .. 127. */
static bool is_plain_run(const unsigned char *p) {
    uint64_t words[4], high = 0;
    memcpy(words, p, sizeof words);
    for (int k = 0; k < 4; k++)
        high |= words[k] | (words[k] - 0x0101010101010101U);
    return !(high & 0x8080808080808080U);
}

static proxilp_error *ensure_utf8(proxilp_text *text) {
    bool valid = true;
    for (size_t at = 0; at < text->size;) {
        if (text->size - at >= 32 && is_plain_run(text->data + at)) {
            at += 32;
            continue;
        }
        if (!text->data[at])
            return proxilp_error_new(PROXILP_ERROR_ENCODING, "this is not text: byte %zu is zero", at + 1);
        size_t length = text->data[at] < 0x80 ? 1 : utf8_length(text->data + at, text->size - at);
        valid = valid && length;
        at += length ? length : 1;
    }
    return valid ? NULL : from_latin1(text);
}

/* Readers end lines at LF and take CR for a blank, which leaves the files whose lines end in CR alone. */
static proxilp_error *ensure_line_feeds(proxilp_text *text) {
    if (text->size == 0)
        return NULL;
    const unsigned char *feed = memchr(text->data, '\n', text->size);
    size_t first_line = feed ? (size_t)(feed - text->data) : text->size;
    while (first_line && text->data[first_line - 1] == '\r')
        first_line--;
    if (!memchr(text->data, '\r', first_line))
        return NULL;
    unsigned char *out = malloc(text->size);
    if (!out)
        return proxilp_error_no_memory();
    for (size_t at = 0; at < text->size; at++) {
        bool alone = text->data[at] == '\r' && (at + 1 == text->size || text->data[at + 1] != '\n');
        out[at] = alone ? '\n' : text->data[at];
    }
    replace_data(text, out, text->size);
    return NULL;
}

static proxilp_error *decode(proxilp_text *text, const proxilp_limits *limits) {
    proxilp_error *error = NULL;
    /* Twice, for a .gz file that an HTTP client compressed again. */
    for (int layer = 0; !error && layer < 2 && STARTS_WITH(text, "\x1F\x8B"); layer++)
        error = gunzip(text, limits);
    if (!error)
        error = proxilp_limits_check(limits, PROXILP_LIMIT_TEXT_BYTES, (double)text->size);
    if (!error)
        error = refuse_archive(text);
    if (error || nl_recognise((const char *)text->data, text->size, 'b'))
        return error;
    error = narrow(text);
    if (error)
        return error;
    while (STARTS_WITH(text, "\xEF\xBB\xBF")) {
        text->data += 3;
        text->size -= 3;
    }
    error = ensure_utf8(text);
    return error ? error : ensure_line_feeds(text);
}

proxilp_error *proxilp_text_decode(const char *name, const void *data, size_t size,
                                   const proxilp_limits *limits, proxilp_text **text) {
    *text = calloc(1, sizeof **text);
    if (!*text)
        return proxilp_error_no_memory();
    name = name ? name : "input";
    **text = (proxilp_text){.name = strdup(name), .data = size ? data : "", .size = size};
    proxilp_error *error = (*text)->name ? decode(*text, limits) : proxilp_error_no_memory();
    if (error) {
        proxilp_text_free(*text);
        *text = NULL;
    }
    return proxilp_error_at(error, "%s", name);
}

void proxilp_text_free(proxilp_text *text) {
    if (!text)
        return;
    free(text->name);
    free(text->warning);
    free(text->owned);
    free(text);
}

const char *proxilp_text_name(const proxilp_text *text) {
    return text->name;
}

const char *proxilp_text_warning(const proxilp_text *text) {
    return text->warning;
}

const char *proxilp_text_data(const proxilp_text *text) {
    return (const char *)text->data;
}

size_t proxilp_text_size(const proxilp_text *text) {
    return text->size;
}
