/* Numbers as people write and read them. */
#ifndef HT_BASE_UNITS_H
#define HT_BASE_UNITS_H

#include <stdbool.h>
#include <stdint.h>

/* A whole number, decimal or 0x hex, and nothing else. False if malformed or above 2^64 - 1. */
bool ht_parse_number(const char *text, uint64_t *number);

/* A number of bytes: as above, or decimal with a unit in powers of 1024 ("64K", "1.5M", "2GiB").
 * A fraction of a byte is dropped. */
bool ht_parse_size(const char *text, uint64_t *bytes);

/* Returned by value, so that `ht_bytes(n).text` can be an argument of printf. */
typedef struct {
    char text[40];
} ht_label;

ht_label ht_bytes(uint64_t bytes); /* "512 B", "1.5 KiB", "120 MiB" */
ht_label ht_count(uint64_t count); /* "1,234,567" */

/* "37%", but never "0%" or "100%" for what is only nearly so. */
ht_label ht_share_label(uint64_t part, uint64_t whole);

/* An estimate with its standard error, "1.5 MiB ±6%"; or the figure alone, if that is 0. */
ht_label ht_within(ht_label figure, uint64_t amount, uint64_t error);
ht_label ht_bytes_within(uint64_t bytes, uint64_t error);
ht_label ht_count_within(uint64_t count, uint64_t error);

/* "s", or "" for exactly one. */
static inline const char *ht_plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

#endif
