/* The one reader of text: tables, logs, scripts and suppression files all come through here.
 *
 * It gives UTF-8 whatever was saved: UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Bytes
 * that are not valid UTF-8 are taken as Windows-1252. Lines end with LF, CRLF or CR. It never waits for
 * more than the line asked for, so it also serves a pipe or a prompt. */
#ifndef HT_INPUT_TEXT_LINES_H
#define HT_INPUT_TEXT_LINES_H

#include <stddef.h>

#include "core/base/error.h"

enum { HT_LINE_MAX = 1 << 20 }; /* bytes */

typedef struct ht_lines ht_lines;

/* Opens a path, or standard input for "-". The path outlives the reader. NULL, with the cause, if it is
 * missing, unreadable or a folder. */
ht_lines *ht_lines_open(const char *path, ht_error *error);

/* Reads a seekable file from its start, leaving its position alone. `fd` and `name` stay the caller's. */
ht_lines *ht_lines_of_file(int fd, const char *name);

void ht_lines_close(ht_lines *lines);

/* From now on a zero byte within a line is noise on the wire, not an error. It is given as DEL. */
void ht_lines_allow_zeros(ht_lines *lines);

/* The next line, without its ending. The caller may change it, and it is good until the next call.
 * NULL at the end, or with `error` set if reading fails or the line is too long or is not text. After a
 * bad line, another call goes on with the line that follows. */
char *ht_lines_next(ht_lines *lines, ht_error *error);

/* Where the line last returned is. */
typedef struct {
    const char *name; /* the path, or "standard input" */
    uint64_t number;  /* from 1 */
    uint64_t offset;  /* about how many bytes of the file have been used */
    bool unended;     /* the input stopped before a line ending */
    bool legacy;      /* some of it was taken as Windows-1252 */
} ht_line_place;

/* The pointer is good until the reader is closed. */
const ht_line_place *ht_lines_place(const ht_lines *lines);

/* Sets "FILE:LINE: cause" for the line last returned. The old message may be one of the values. */
void ht_lines_error(const ht_lines *lines, ht_error *error, const char *format, ...) HT_PRINTF(3, 4);
#define ht_lines_fail(...) (ht_lines_error(__VA_ARGS__), false)

#endif
