#include "tools/input/text/lines.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/text.h"
#include "tools/input/path.h"
#include "tools/input/text/encoding.h"
#include "tools/support/memory.h"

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
        if (!ht_encoding_detect(lines->raw, lines->raw_size, &encoding) && !lines->at_end)
            return true;
        lines->encoding = encoding;
        drop_raw(lines, encoding.mark_size);
    }
    lines->end -= lines->start;
    memmove(lines->text.items, lines->text.items + lines->start, lines->end);
    lines->start = 0;
    size_t used = lines->raw_size;
    (void)HT_AT(lines->text, lines->end + used * HT_UTF8_GROWTH);
    lines->end += ht_encoding_convert(lines->encoding, lines->raw, &used, lines->text.items + lines->end);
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
    if (ht_is_utf8(line))
        return line;
    lines->place.legacy = true;
    (void)HT_AT(lines->recoded, length * HT_UTF8_GROWTH);
    ht_utf8_from_windows_1252(line, lines->recoded.items);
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
