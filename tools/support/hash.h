/* Both extend a 64-bit hash. */
#ifndef HT_SUPPORT_HASH_H
#define HT_SUPPORT_HASH_H

#include <string.h>

#include "core/base/macros.h"

static inline uint64_t ht_hash_number(uint64_t hash, uint64_t number)
{
    return ht_mix(ht_mix(hash + HT_GOLDEN, HT_GOLDEN) ^ number, UINT64_C(0xD1B54A32D192ED03));
}

static inline uint64_t ht_hash_text(uint64_t hash, const char *text, size_t length)
{
    for (size_t at = 0; at < length; at += sizeof(uint64_t)) {
        uint64_t word = 0;
        memcpy(&word, text + at, ht_min(sizeof word, length - at));
        hash = ht_hash_number(hash, word);
    }
    return ht_hash_number(hash, length);
}

#endif
