/* What a stack, or a group of stacks, did to the heap, and the ways to rank that. */
#ifndef HT_SITES_SITE_H
#define HT_SITES_SITE_H

#include "tools/support/memory.h"

/* Of the figures of a sampled trace; else 0. They add up as the figures do. Floats, since there may be a
 * million sites. */
typedef struct {
    float calls, bytes_allocated, peak_bytes, peak_blocks, live_bytes, leaked_bytes, leaked_blocks;
    float young_bytes; /* of the leaked blocks that are younger than the event given to ht_tally_tell_young */
} ht_variances;

/* One standard error. */
uint64_t ht_error_of(double variance);

/* A block counts for the call that allocated it or last resized it. */
typedef struct {
    uint64_t allocations;
    uint64_t reallocations;
    uint64_t bytes_allocated;
    uint64_t
        temporary; /* blocks that their thread's next call freed; 0 in a sampled trace, which cannot tell */
    uint64_t peak_bytes; /* held at the global peak */
    uint64_t peak_blocks;
    uint64_t live_bytes;
    uint64_t live_blocks;
    uint64_t leaked_bytes; /* live, less what leaks.h has set apart */
    uint64_t leaked_blocks;
    ht_variances variances;
} ht_figures;

void ht_figures_add(ht_figures *sum, const ht_figures *part);

/* The first five are the values of --sort, in order. */
typedef enum {
    HT_BY_PEAK,
    HT_BY_LIVE,  /* leaked_bytes: what is set apart ranks last */
    HT_BY_CALLS, /* allocations and reallocations */
    HT_BY_BYTES,
    HT_BY_TEMPORARY,
    HT_BY_ALLOCATIONS,
} ht_measure;

uint64_t ht_measured(const ht_figures *figures, ht_measure measure);
double ht_measured_variance(const ht_figures *figures, ht_measure measure);
bool ht_measure_is_bytes(ht_measure measure);

typedef struct {
    uint32_t stack; /* of a group, its heaviest; HT_NO_STACK for calls that have none */
    uint64_t key;   /* of a group, what its stacks have in common; else 0 */
    ht_figures figures;
} ht_site;

/* Release `items` with free. */
typedef HT_ARRAY(ht_site) ht_sites;

ht_figures ht_sites_total(const ht_sites *sites);

/* Whether `a` ranks before `b`. Ties go to more live bytes, bytes allocated, calls, then the older stack. */
bool ht_site_outranks(const ht_site *a, const ht_site *b, ht_measure measure);
void ht_sites_rank(ht_sites *sites, ht_measure measure);

#endif
