/* Compiler hints and arithmetic that every part uses. */
#ifndef HT_BASE_MACROS_H
#define HT_BASE_MACROS_H

#include <stdint.h>

#define HT_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define HT_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define HT_UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define HT_INLINE static inline __attribute__((always_inline))
#define HT_COLD __attribute__((cold, noinline))
#define HT_PRINTF(format_at, values_at) __attribute__((format(printf, format_at, values_at)))

__extension__ typedef unsigned __int128 ht_uint128;

static inline void ht_prefetch_to_write(const void *address)
{
#ifdef __x86_64__
    /* Compilers leave this out unless told the processor; those that lack it take it for a no-op. */
    __asm__("prefetchw (%0)" : : "r"(address));
#else
    __builtin_prefetch(address, 1);
#endif
}

static inline uint64_t ht_min(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t ht_max(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static inline uint64_t ht_distance(uint64_t a, uint64_t b)
{
    return a > b ? a - b : b - a;
}

/* `unit` is a power of two. The caller rules out overflow. */
static inline uint64_t ht_round_up(uint64_t value, uint64_t unit)
{
    return (value + unit - 1) & ~(unit - 1);
}

static inline uint64_t ht_round_down(uint64_t value, uint64_t unit)
{
    return value & ~(unit - 1);
}

/* Rounded down. `value` is not 0. */
static inline unsigned ht_log2(uint64_t value)
{
    return (unsigned)(63 - __builtin_clzll(value));
}

/* Folds a 128-bit product, so that every bit of the result depends on every bit of both factors. */
static inline uint64_t ht_mix(uint64_t a, uint64_t b)
{
    ht_uint128 product = (ht_uint128)a * b;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

#define HT_GOLDEN UINT64_C(0x9E3779B97F4A7C15)

static inline uint64_t ht_hash_string(const char *string)
{
    uint64_t hash = 0;
    for (; *string; string++)
        hash = ht_mix(hash + (uint8_t)*string, HT_GOLDEN);
    return hash;
}

#endif
