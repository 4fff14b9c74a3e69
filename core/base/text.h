/* Text formatting without malloc, stdio or locale, so that it is safe inside a hook. */
#ifndef HT_BASE_TEXT_H
#define HT_BASE_TEXT_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "core/base/macros.h"

typedef void ht_text_sink(void *context, const char *bytes, size_t length);

/* A buffer that is always terminated by a zero byte. When it is full it empties into its sink; with
 * no sink, further text is dropped and `truncated` is set. */
typedef struct {
    char *bytes;
    size_t capacity;
    size_t length;
    bool truncated;
    ht_text_sink *sink;
    void *context;
} ht_text;

/* `capacity` is at least 2. */
ht_text ht_text_in(char *bytes, size_t capacity);
ht_text ht_text_to(char *bytes, size_t capacity, ht_text_sink *sink, void *context);

void ht_text_add(ht_text *text, const char *bytes, size_t length);

/* Knows %s, %.*s, %c, %d, %u, %x and %%, with l, ll or z, and a width for numbers (%02x). */
void ht_text_printf(ht_text *text, const char *format, ...) HT_PRINTF(2, 3);
void ht_text_vprintf(ht_text *text, const char *format, va_list values) HT_PRINTF(2, 0);

/* Adds a name from outside, with control codes and invalid UTF-8 spelled as \xNN. */
void ht_text_add_escaped(ht_text *text, const char *name);

void ht_text_flush(ht_text *text);

/* The length of the valid UTF-8 character that starts the zero-terminated `bytes`, or 0 if there
 * is none. Stores its code point. */
size_t ht_utf8_decode(const char *bytes, uint32_t *code_point);

#endif
