/* Growth that the kernel's figures show, and malloc's blocks do not. */
#ifndef HT_LEAKS_RSS_GROWTH_H
#define HT_LEAKS_RSS_GROWTH_H

#include "tools/support/catalog.h"

typedef enum {
    HT_PRIVATE_MEMORY, /* anonymous, resident or swapped out; the next three are parts of it */
    HT_HUGE_PAGES,
    HT_LAZILY_FREED,
    HT_SWAPPED_OUT,
    HT_SHARED_MEMORY,
    HT_HUGETLB,
    HT_MEMORY_KINDS
} ht_memory_kind;

/* Such as "shared memory". */
const char *ht_memory_kind_name(ht_memory_kind kind);

/* All zeroes is none. */
typedef struct {
    ht_memory_kind kind;
    uint64_t gained_bytes;
    double bytes_per_second;
    uint64_t bytes;         /* at the end */
    bool may_be_old_blocks; /* the heap is as large, so its pages may only now be touched */
} ht_rss_growth;

/* Of the samples between two times. `explained_bytes` of a gain in private memory are malloc's. With
 * `has_ended`, a fall at the very end is the process's shutdown. */
ht_rss_growth ht_rss_growth_of(const ht_rss_samples *samples, uint64_t from_ms, uint64_t to_ms,
                               uint64_t explained_bytes, bool has_ended);

/* By how much private memory has risen between two times: at its usual pace, and from end to end. */
uint64_t ht_rss_rise(const ht_rss_samples *samples, uint64_t from_ms, uint64_t to_ms);
uint64_t ht_rss_lasting_rise(const ht_rss_samples *samples, uint64_t from_ms, uint64_t to_ms);

#endif
