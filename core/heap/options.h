/* Which heap to simulate. One parser serves the flags and the environment variables. */
#ifndef HT_HEAP_OPTIONS_H
#define HT_HEAP_OPTIONS_H

#include <stdbool.h>
#include <stdint.h>

#include "core/base/error.h"
#include "core/base/text.h"

/* A row of the table of models. The four fit policies come first, then the embedded allocators. Traces
 * store a policy's name, not its row. */
typedef uint32_t ht_policy;
enum { HT_FIRST_FIT, HT_BEST_FIT, HT_WORST_FIT, HT_NEXT_FIT, HT_FIT_COUNT };

ht_policy ht_policy_count(void);
const char *ht_policy_name(ht_policy policy);
bool ht_policy_find(const char *name, ht_policy *policy);
bool ht_policy_needs_size(ht_policy policy);

/* All zeroes is the default: first fit, growing, byte-exact. */
typedef struct {
    ht_policy policy;
    uint64_t heap_size; /* 0: growing */
    uint64_t align;     /* 0: the policy's default */
    uint64_t header;
    uint64_t word;    /* 0: the policy's default */
    uint64_t reserve; /* bytes set aside at index 0 */
} ht_heap_options;

/* Sets one option from its text. `name` is "policy", "heap-size", "align", "header", "word" or
 * "reserve". The message quotes the value and says what is allowed; the caller puts the name of the
 * flag or variable before it. */
bool ht_heap_options_set(ht_heap_options *options, const char *name, const char *value, ht_error *error);

/* Whether the options make sense together, such as heap4 having a size. */
bool ht_heap_options_check(const ht_heap_options *options, ht_error *error);

/* The pointer size and the alignment in force, defaults applied. */
uint64_t ht_heap_options_word(const ht_heap_options *options);
uint64_t ht_heap_options_alignment(const ht_heap_options *options);

/* Whether blocks have a header. */
bool ht_heap_options_has_overhead(const ht_heap_options *options);

/* In words, such as "first fit, growing" or "heap4, 64.0 KiB, 32-bit". */
void ht_heap_options_describe(const ht_heap_options *options, ht_text *text);

#endif
