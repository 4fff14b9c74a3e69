/* Small questions about strings. */
#ifndef HT_SUPPORT_STRINGS_H
#define HT_SUPPORT_STRINGS_H

#include <stdbool.h>

#include "core/base/macros.h"
#include <string.h>

static inline bool ht_starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* Whether a spreadsheet would compute a cell with this text, once any apostrophes before it are gone. */
static inline bool ht_is_like_formula(const char *text)
{
    text += strspn(text, "'");
    return *text && strchr("=+-@", *text);
}

/* Both extend a 64-bit hash. */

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
