#include "tools/input/text/lines.h"

#include <errno.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/text.h"
#include "tools/input/path.h"
#include "tools/support/memory.h"

/* Turns the encodings that text is saved in into UTF-8. */

typedef struct {
    unsigned unit_size; /* 1 for UTF-8 and code pages, 2 for UTF-16, 4 for UTF-32 */
    bool big_endian;
    unsigned mark_size; /* of the byte-order mark; 0 if there is none */
} ht_encoding;

/* A byte of any encoding becomes at most this many bytes of UTF-8. */
enum { HT_UTF8_GROWTH = 3 };

enum { REPLACEMENT = 0xFFFD, HIGH_SURROGATES = 0xD800, LOW_SURROGATES = 0xDC00, SURROGATES_END = 0xE000 };

/* Longest first, since the mark of UTF-32LE starts with that of UTF-16LE. */
static const struct {
    const char *bytes;
    ht_encoding encoding;
} marks[] = {
    {"\xFF\xFE\0\0", {4, false, 4}}, {"\0\0\xFE\xFF", {4, true, 4}}, {"\xEF\xBB\xBF", {1, false, 3}},
    {"\xFF\xFE", {2, false, 2}},     {"\xFE\xFF", {2, true, 2}},
};

/* Our formats start with ASCII, whose zero bytes give a wide encoding away. */
static ht_encoding detect_unmarked(const uint8_t *bytes, size_t size)
{
    unsigned nonzero = 0;
    for (unsigned i = 0; i < 4; i++)
        nonzero = nonzero << 4 | (i >= size || bytes[i]);
    switch (nonzero) {
    case 0x1010:
        return (ht_encoding){2, false, 0};
    case 0x0101:
        return (ht_encoding){2, true, 0};
    case 0x1000:
        return (ht_encoding){size >= 8 && !bytes[5] && !bytes[6] ? 4 : 1, false, 0};
    case 0x0001:
        return (ht_encoding){size >= 8 && !bytes[5] && !bytes[6] ? 4 : 1, true, 0};
    default:
        return (ht_encoding){1, false, 0};
    }
}

/* Tells the encoding from a file's first bytes. False if it takes more bytes to tell; `encoding` is then
 * the answer for a file that ends here. */
static bool encoding_detect(const uint8_t *bytes, size_t size, ht_encoding *encoding)
{
    bool certain = true;
    for (size_t i = 0; i < HT_COUNT(marks); i++) {
        size_t mark_size = marks[i].encoding.mark_size;
        if (memcmp(bytes, marks[i].bytes, ht_min(size, mark_size)) != 0)
            continue;
        if (size >= mark_size) {
            *encoding = marks[i].encoding;
            return certain;
        }
        certain = false;
    }
    *encoding = detect_unmarked(bytes, size);
    return certain;
}

static char *put_utf8(char *out, uint32_t code)
{
    static const uint8_t leads[] = {0x00, 0xC0, 0xE0, 0xF0};
    if (code > 0x10FFFF || (code >= HIGH_SURROGATES && code < SURROGATES_END))
        code = REPLACEMENT;
    unsigned more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    *out++ = (char)(leads[more] | code >> (6 * more));
    while (more--)
        *out++ = (char)(0x80 | (code >> (6 * more) & 0x3F));
    return out;
}

static uint32_t unit_at(ht_encoding encoding, const uint8_t *bytes)
{
    uint32_t unit = 0;
    for (unsigned i = 0; i < encoding.unit_size; i++)
        unit = unit << 8 | bytes[encoding.big_endian ? i : encoding.unit_size - 1 - i];
    return unit;
}

/* Converts the whole characters among `*size` bytes, and leaves in `*size` how many bytes it used.
 * Returns the length written. Units of one byte are copied as they are. */
static size_t encoding_convert(ht_encoding encoding, const uint8_t *bytes, size_t *size, char *utf8)
{
    if (encoding.unit_size == 1) {
        memcpy(utf8, bytes, *size);
        return *size;
    }
    char *out = utf8;
    size_t at = 0;
    for (; at + encoding.unit_size <= *size; at += encoding.unit_size) {
        uint32_t code = unit_at(encoding, bytes + at);
        if (encoding.unit_size == 2 && code >= HIGH_SURROGATES && code < LOW_SURROGATES) {
            if (at + 4 > *size)
                break;
            uint32_t low = unit_at(encoding, bytes + at + 2);
            if (low >= LOW_SURROGATES && low < SURROGATES_END) {
                code = 0x10000 + ((code - HIGH_SURROGATES) << 10) + (low - LOW_SURROGATES);
                at += 2;
            }
        }
        out = put_utf8(out, code);
    }
    *size = at;
    return (size_t)(out - utf8);
}

static bool is_utf8(const char *text)
{
    uint32_t code;
    for (size_t length; *text; text += length)
        if (!(length = ht_utf8_decode(text, &code)))
            return false;
    return true;
}

/* Converts only the bytes that are not part of a UTF-8 character. */
static void utf8_from_windows_1252(const char *text, char *utf8)
{
    /* Where the code page differs from Latin-1. */
    static const uint16_t from_0x80[32] = {
        0x20AC, 0x0081, 0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
        0x2039, 0x0152, 0x008D, 0x017D, 0x008F, 0x0090, 0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
        0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0x009D, 0x017E, 0x0178,
    };
    for (size_t length; *text; text += ht_max(length, 1)) {
        uint32_t code;
        if (!(length = ht_utf8_decode(text, &code)))
            code = (uint8_t)*text < 0xA0 ? from_0x80[(uint8_t)*text - 0x80] : (uint8_t)*text;
        utf8 = put_utf8(utf8, code);
    }
    *utf8 = '\0';
}

enum { READ_SIZE = 1 << 15, DOS_END_OF_FILE = 0x1A, ESC = 0x1B, DELETE = 0x7F };

struct ht_lines {
    int fd;
    bool streaming; /* the descriptor is ours, and is read from its position */
    bool at_end;
    bool allows_zeros;
    bool discarding;      /* the rest of a line that was too long */
    char partner;         /* the byte that would make the last line ending a pair; else 0 */
    ht_encoding encoding; /* its unit size is 0 until it is known */
    ht_line_place place;
    uint64_t bytes_read;
    HT_ARRAY(char) text; /* UTF-8, or a code page; unused from `start` to `end` */
    size_t start, end;
    HT_ARRAY(char) recoded;
    size_t raw_size;
    uint8_t raw[READ_SIZE];
};

ht_lines *ht_lines_of_file(int fd, const char *name)
{
    ht_lines *lines = ht_alloc(1, sizeof *lines);
    lines->fd = fd;
    lines->place.name = name;
    *HT_PUSH(lines->text) = '\0';
    return lines;
}

ht_lines *ht_lines_open(const char *path, ht_error *error)
{
    int fd = ht_path_open(path, error);
    if (fd < 0)
        return NULL;
    ht_lines *lines = ht_lines_of_file(fd, ht_path_name(path));
    lines->streaming = true;
    return lines;
}

void ht_lines_close(ht_lines *lines)
{
    if (!lines)
        return;
    if (lines->streaming)
        close(lines->fd);
    free(lines->text.items);
    free(lines->recoded.items);
    free(lines);
}

void ht_lines_allow_zeros(ht_lines *lines)
{
    lines->allows_zeros = true;
}

const ht_line_place *ht_lines_place(const ht_lines *lines)
{
    return &lines->place;
}

void ht_lines_error(const ht_lines *lines, ht_error *error, const char *format, ...)
{
    char cause[sizeof error->message];
    ht_text text = ht_text_in(cause, sizeof cause);
    va_list values;
    va_start(values, format);
    ht_text_vprintf(&text, format, values);
    va_end(values);
    ht_error_set(error, "%s:%" PRIu64 ": %s", lines->place.name, lines->place.number, cause);
}

static bool read_raw(ht_lines *lines, ht_error *error)
{
    uint8_t *to = lines->raw + lines->raw_size;
    size_t room = sizeof lines->raw - lines->raw_size;
    ssize_t size = TEMP_FAILURE_RETRY(
        lines->streaming ? read(lines->fd, to, room) : pread(lines->fd, to, room, (off_t)lines->bytes_read));
    lines->at_end = size <= 0;
    if (size < 0)
        return ht_fail(error, "%s: cannot read it: %s", lines->place.name, strerror(errno));
    lines->raw_size += (size_t)size;
    lines->place.offset = lines->bytes_read;
    lines->bytes_read += (uint64_t)size;
    return true;
}

static void drop_raw(ht_lines *lines, size_t size)
{
    lines->raw_size -= size;
    memmove(lines->raw, lines->raw + size, lines->raw_size);
}

/* Moves the unused text to the front, and adds what one read gives. */
static bool refill(ht_lines *lines, ht_error *error)
{
    if (!read_raw(lines, error))
        return false;
    if (!lines->encoding.unit_size) {
        ht_encoding encoding;
        if (!encoding_detect(lines->raw, lines->raw_size, &encoding) && !lines->at_end)
            return true;
        lines->encoding = encoding;
        drop_raw(lines, encoding.mark_size);
    }
    lines->end -= lines->start;
    memmove(lines->text.items, lines->text.items + lines->start, lines->end);
    lines->start = 0;
    size_t used = lines->raw_size;
    (void)HT_AT(lines->text, lines->end + used * HT_UTF8_GROWTH);
    lines->end += encoding_convert(lines->encoding, lines->raw, &used, lines->text.items + lines->end);
    drop_raw(lines, used);
    return true;
}

/* Extends `*length` to the line's ending, or else to the end of the text. Returns whether all that it
 * passed is plain ASCII, which needs no further look. */
static bool scan(ht_lines *lines, size_t *length)
{
    char *line = lines->text.items + lines->start;
    char *at = line + *length;
    bool plain = true;
    for (lines->text.items[lines->end] = '\n';; at++) {
        while ((signed char)*at >= ' ' || *at == '\t')
            at++;
        if (*at == '\n' || *at == '\r')
            break;
        plain &= *at == ESC;
    }
    *length = (size_t)(at - line);
    return plain;
}

/* Serial captures and files that were cut by a crash have zero bytes between their lines. */
static bool is_padding(char byte)
{
    return byte == '\0' || byte == DOS_END_OF_FILE;
}

static char *tidy(ht_lines *lines, char *line, size_t length, ht_error *error)
{
    for (; length && is_padding(line[0]); length--)
        line++;
    while (length && is_padding(line[length - 1]))
        line[--length] = '\0';
    for (size_t at = 0; lines->allows_zeros && at < length; at++)
        if (!line[at])
            line[at] = DELETE;
    if (strlen(line) != length) {
        ht_lines_error(lines, error, "the line holds a zero byte, so it is not text");
        return NULL;
    }
    if (is_utf8(line))
        return line;
    lines->place.legacy = true;
    (void)HT_AT(lines->recoded, length * HT_UTF8_GROWTH);
    utf8_from_windows_1252(line, lines->recoded.items);
    return lines->recoded.items;
}

/* Reads until the text holds a line ending, more than the limit, or all that there is. */
static bool gather(ht_lines *lines, size_t *length, bool *plain, ht_error *error)
{
    for (*length = 0, *plain = true;;) {
        if (lines->partner && lines->start < lines->end) {
            lines->start += lines->text.items[lines->start] == lines->partner;
            lines->partner = 0;
        }
        *plain &= scan(lines, length);
        if (lines->start + *length < lines->end || *length > HT_LINE_MAX || lines->at_end)
            return true;
        if (!refill(lines, error))
            return false;
    }
}

static char *take(ht_lines *lines, size_t length)
{
    char *line = lines->text.items + lines->start;
    lines->start += length;
    lines->place.unended = lines->start == lines->end;
    if (!lines->place.unended) {
        lines->partner = line[length] == '\r' ? '\n' : '\r';
        lines->start++;
    }
    line[length] = '\0';
    return line;
}

char *ht_lines_next(ht_lines *lines, ht_error *error)
{
    for (;;) {
        size_t length;
        bool plain;
        if (!gather(lines, &length, &plain, error) || lines->start == lines->end)
            return NULL;
        char *line = take(lines, length);
        bool discarded = lines->discarding;
        lines->discarding = lines->place.unended && !lines->at_end;
        if (discarded)
            continue;
        lines->place.number++;
        lines->place.legacy = false;
        if (length > HT_LINE_MAX) {
            ht_lines_error(lines, error, "the line is longer than the limit of %d MiB", HT_LINE_MAX >> 20);
            return NULL;
        }
        return plain ? line : tidy(lines, line, length, error);
    }
}
