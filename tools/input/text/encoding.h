/* Turns the encodings that text is saved in into UTF-8. */
#ifndef HT_INPUT_TEXT_ENCODING_H
#define HT_INPUT_TEXT_ENCODING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    unsigned unit_size; /* 1 for UTF-8 and code pages, 2 for UTF-16, 4 for UTF-32 */
    bool big_endian;
    unsigned mark_size; /* of the byte-order mark; 0 if there is none */
} ht_encoding;

/* A byte of any encoding becomes at most this many bytes of UTF-8. */
enum { HT_UTF8_GROWTH = 3 };

/* Tells the encoding from a file's first bytes. False if it takes more bytes to tell; `encoding` is then
 * the answer for a file that ends here. */
bool ht_encoding_detect(const uint8_t *bytes, size_t size, ht_encoding *encoding);

/* Converts the whole characters among `*size` bytes, and leaves in `*size` how many bytes it used.
 * Returns the length written. Units of one byte are copied as they are. */
size_t ht_encoding_convert(ht_encoding encoding, const uint8_t *bytes, size_t *size, char *utf8);

bool ht_is_utf8(const char *text);

/* Converts only the bytes that are not part of a UTF-8 character. */
void ht_utf8_from_windows_1252(const char *text, char *utf8);

#endif
