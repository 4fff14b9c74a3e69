/* Unpacks what glibc cannot, with an installed xz or zstd. */
#ifndef HT_SYMBOLS_UNPACK_H
#define HT_SYMBOLS_UNPACK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Returns the unpacked bytes, which the caller frees, and stores their number. NULL, with a size of 0, if the
 * program is missing, fails, or gives more than `size_max` bytes. */
void *ht_unpack(const char *program, const void *packed, size_t packed_size, size_t size_max, size_t *size);

/* Unpacks a zlib stream (RFC 1950 and 1951), as compressed debug sections hold. */

/* False unless the stream holds exactly `size` bytes. Any bytes are safe to give it. */
bool ht_inflate(const uint8_t *stream, size_t stream_size, uint8_t *output, size_t size);

#endif
