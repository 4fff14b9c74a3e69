/* Numbers and strings as traces and DWARF store them: written without checks, read through a bounds-checked
 * cursor. A "number" is unsigned LEB128. */
#ifndef HT_BASE_BYTES_H
#define HT_BASE_BYTES_H

#include <stdbool.h>
#include <string.h>

#include "core/base/macros.h"

enum { HT_NUMBER_SIZE_MAX = 10 };

/* Signed differences, folded so that small ones of either sign are small numbers. */
static inline uint64_t ht_zigzag(uint64_t difference)
{
    return difference << 1 ^ (0 - (difference >> 63));
}

static inline uint64_t ht_unzigzag(uint64_t number)
{
    return number >> 1 ^ (0 - (number & 1));
}

/* These return the end of what they wrote. */
HT_INLINE uint8_t *ht_put_number(uint8_t *out, uint64_t number)
{
    for (; number >= 0x80; number >>= 7)
        *out++ = (uint8_t)(number | 0x80);
    *out++ = (uint8_t)number;
    return out;
}

static inline uint8_t *ht_put_bytes(uint8_t *out, const void *bytes, size_t size)
{
    return mempcpy(ht_put_number(out, size), bytes, size);
}

static inline uint8_t *ht_put_string(uint8_t *out, const char *string)
{
    return ht_put_bytes(out, string, strlen(string) + 1);
}

/* After an overrun or a bad value, `failed` stays set and reads give harmless values. */
typedef struct {
    const uint8_t *at;
    const uint8_t *end;
    bool failed;
} ht_bytes_cursor;

static inline size_t ht_bytes_left(const ht_bytes_cursor *in)
{
    return (size_t)(in->end - in->at);
}

HT_INLINE uint8_t ht_get_byte(ht_bytes_cursor *in)
{
    if (HT_LIKELY(in->at < in->end))
        return *in->at++;
    in->failed = true;
    return 0;
}

HT_INLINE uint64_t ht_get_number(ht_bytes_cursor *in)
{
    uint64_t number = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        uint8_t byte = ht_get_byte(in);
        number |= (uint64_t)(byte & 0x7F) << shift;
        if (byte < 0x80)
            return number;
    }
    in->failed = true;
    return 0;
}

HT_INLINE uint32_t ht_get_bounded(ht_bytes_cursor *in, uint32_t most)
{
    uint64_t number = ht_get_number(in);
    in->failed |= number > most;
    return number > most ? 0 : (uint32_t)number;
}

/* The result points into the cursor's bytes. */
static inline const char *ht_get_bytes(ht_bytes_cursor *in, size_t most, size_t *size)
{
    *size = ht_get_number(in);
    if (*size > most || *size > ht_bytes_left(in)) {
        in->failed = true;
        *size = 0;
        return "";
    }
    in->at += *size;
    return (const char *)in->at - *size;
}

static inline const char *ht_get_string(ht_bytes_cursor *in)
{
    size_t size;
    const char *string = ht_get_bytes(in, SIZE_MAX, &size);
    in->failed |= size == 0 || string[size - 1] != '\0';
    return in->failed ? "" : string;
}

/* Signed LEB128. */
int64_t ht_get_signed(ht_bytes_cursor *in);

/* An integer of `size` bytes, at most 8, in this machine's byte order. */
uint64_t ht_get_fixed(ht_bytes_cursor *in, size_t size);

/* A string that ends with a NUL and has no length before it. */
const char *ht_get_c_string(ht_bytes_cursor *in);

/* Splits off the next `size` bytes. If there are fewer, both cursors are empty and have failed. */
ht_bytes_cursor ht_get_part(ht_bytes_cursor *in, uint64_t size);

#endif
