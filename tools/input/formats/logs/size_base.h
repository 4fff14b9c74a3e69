/* Evidence on whether a log's sizes, which lack 0x, are hex. */
#ifndef HT_INPUT_FORMATS_LOGS_SIZE_BASE_H
#define HT_INPUT_FORMATS_LOGS_SIZE_BASE_H

#include "tools/input/text/words.h"

/* No allocator's header and padding are larger than this. */
enum { HT_OVERHEAD_MAX = 32 };

/* All zeroes is none yet. */
typedef struct {
    uint64_t sizes;
    uint64_t hex_sizes, sizes_in_b;          /* those with a letter; with the unit B, which is one too */
    uint64_t gaps_for_hex, gaps_against_hex; /* between one block and the next */
    uint64_t last_address, last_hex_size, last_decimal_size;
} ht_size_base;

/* Takes each allocation in turn. `block` is read as hex. */
void ht_size_base_add(ht_size_base *base, ht_slice size, ht_numeral block);

bool ht_size_base_has_unit_b(const ht_size_base *base);
bool ht_size_base_seems_hex(const ht_size_base *base);

#endif
