/* What the C tests share: an assertion that is never compiled out, and seeded random numbers. */
#ifndef HT_TESTS_CHECK_H
#define HT_TESTS_CHECK_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/base/macros.h"

#define CHECK(condition)                                                                                     \
    ((condition) ? (void)0                                                                                   \
                 : (fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition), abort()))

static inline uint64_t random_next(uint64_t *seed)
{
    *seed += HT_GOLDEN;
    return ht_mix(*seed, *seed ^ UINT64_C(0xD1B54A32D192ED03));
}

static inline uint64_t random_below(uint64_t *seed, uint64_t limit)
{
    return random_next(seed) % limit;
}

#endif
