/* What the user says about an input, where its content cannot. All zeroes says nothing. */
#ifndef HT_INPUT_OPTIONS_H
#define HT_INPUT_OPTIONS_H

#include <stddef.h>

#include "core/heap/options.h"

enum { HT_PATTERNS_MAX = 16 };

/* The strings outlive the input. */
typedef struct {
    const char *patterns[HT_PATTERNS_MAX]; /* --pattern: "OP=TEXT" */
    size_t pattern_count;
    const char *elf;   /* --elf: the firmware, whose functions name the callers */
    const char *space; /* --space, whose calls are read in place of malloc's; NULL for malloc */
    ht_heap_options allocator;
    /* --block-sizes: each size includes the header of `allocator`, which is taken off. If that has no word,
     * the first address shows whether it is 32 or 64 bits. */
    bool block_sizes;
    bool adds_headers;    /* the answer will add a header to each size, so a missing --block-sizes matters */
    bool keeps_residency; /* in the catalog */
    bool keeps_levels;    /* of each space, for summing a run's processes */
} ht_input_options;

#endif
