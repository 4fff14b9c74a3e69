/* What all of a process's RSS is, at one moment. */
#ifndef HT_ANALYSIS_RSS_PARTS_H
#define HT_ANALYSIS_RSS_PARTS_H

#include "tools/analysis/frag/frag.h"

typedef enum {
    HT_RSS_LIVE,
    HT_RSS_PADDING,
    HT_RSS_PINNED,
    HT_RSS_KEPT,   /* the allocator's pages with no live byte */
    HT_RSS_MAPPED, /* the space mmap, and what the program has closed of it */
    HT_RSS_STACKS,
    HT_RSS_GLOBALS,
    HT_RSS_FILES,
    HT_RSS_UNEXPLAINED,
    HT_RSS_PART_COUNT
} ht_rss_part;

/* What would lower the largest part. */
typedef enum {
    HT_ADVISE_NOTHING, /* it is small */
    HT_ADVISE_SITES,   /* see who holds the live blocks */
    HT_ADVISE_LARGER_BLOCKS,
    HT_ADVISE_POOLS, /* the findings on pinned pages */
    HT_ADVISE_TRIM,
    HT_ADVISE_FEWER_ARENAS,
    HT_ADVISE_OTHER_ALLOCATOR, /* the recorded one is not glibc */
    HT_ADVISE_HUGE_PAGES,
    HT_ADVISE_LAZY_FREE,
    HT_ADVISE_SHARED_MEMORY,
    HT_ADVISE_MAPPINGS,
    HT_ADVISE_PERHAPS_MAPPINGS, /* the trace does not say how much of them was resident */
    HT_ADVISE_PYTHONMALLOC,
    HT_ADVISE_STACKS,
    HT_ADVISE_GLOBALS,
    HT_ADVISE_FILES,
    HT_ADVISE_RECORD_BETTER, /* the trace does not say which pages were resident */
    HT_ADVISE_UNKNOWN,       /* it does, and no part accounts for them */
} ht_rss_advice;

typedef struct {
    bool known;   /* the input has RSS samples; else the rest is zeroes */
    bool at_peak; /* the moment is that of the highest RSS, in place of frag's own */
    /* The trace says which pages were resident. Otherwise every live block counts in full, and the parts from
     * HT_RSS_KEPT to HT_RSS_GLOBALS are among the unexplained bytes. */
    bool located;
    bool kept_in_one_area; /* nearly all kept bytes lie in one of the kernel's mappings */
    uint64_t event;
    uint64_t rss_bytes;
    uint64_t spike_bytes; /* the peak, if that was much higher but too brief to be split; else 0 */
    uint64_t bytes[HT_RSS_PART_COUNT]; /* they add up to `rss_bytes` and `excess_bytes` */
    uint64_t excess_bytes;             /* unless located: the live pages beyond what was resident */
    uint64_t absent_bytes;             /* if located: live bytes that were not resident, and are in no part */
    ht_rss_sample sample;              /* the nearest, for its kinds of memory */
    /* Largest first. If located, resident bytes; else the bytes mapped when most was. */
    ht_bytes_by_stack mapped_sites;
    ht_bytes_by_stack
        shared_sites; /* likewise those of the shared mappings that were left at the end, with their sizes */
    ht_rss_part largest;
    ht_rss_advice advice;
} ht_rss_parts;

typedef struct {
    const ht_residency *residency; /* NULL if none stands for the moment */
    bool *has_held;                /* by area: the allocator has given out blocks from it */
    size_t last_area;
} ht_resident_pages;

/* Which moment is worth showing is known only once frag's is explained, so this takes the blocks of two. */
typedef struct {
    const ht_pass *pass;
    struct {
        ht_rss_parts parts;
        ht_resident_pages pages;
        bool taken;
    } moments[2];
    uint64_t shutdown_event;
    uint64_t last_event; /* the pass must go as far as this */
} ht_rss_finder;

/* The trace has been read to its end, with its residency kept. `event` is the layout's moment, or one that
 * the user has `chosen`. The observer reads the pass's ledger. */
ht_observer ht_rss_finder_begin(ht_rss_finder *finder, const ht_pass *pass, const ht_layout *layout,
                                uint64_t event, bool chosen);

/* Releases the finder. Also drops those of frag's findings that are negligible beside this RSS. */
ht_rss_parts ht_rss_finder_conclude(ht_rss_finder *finder, ht_frag *frag);
void ht_rss_parts_release(ht_rss_parts *parts);

/* Whether so many bytes are too few to be worth advice. */
bool ht_rss_is_negligible(const ht_rss_parts *parts, uint64_t bytes);

/* A word for a table, such as "kept"; and its meaning, in a few words. */
const char *ht_rss_part_name(ht_rss_part part);
const char *ht_rss_part_meaning(const ht_rss_parts *parts, ht_rss_part part);

#endif
