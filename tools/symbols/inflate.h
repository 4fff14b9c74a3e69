/* Unpacks a zlib stream (RFC 1950 and 1951), as compressed debug sections hold. */
#ifndef HT_SYMBOLS_INFLATE_H
#define HT_SYMBOLS_INFLATE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* False unless the stream holds exactly `size` bytes. Any bytes are safe to give it. */
bool ht_inflate(const uint8_t *stream, size_t stream_size, uint8_t *output, size_t size);

#endif
