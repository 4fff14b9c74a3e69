/* What a recording says of the allocator that served it, and whether a replay bears that out. */
#ifndef HT_ANALYSIS_ALLOCATORS_RECORDED_H
#define HT_ANALYSIS_ALLOCATORS_RECORDED_H

#include "tools/analysis/pass/pass.h"

/* RSS also holds files, stacks and the program's own data. So the allocator's part is known within bounds. */
typedef struct {
    uint64_t least, most;
} ht_rss_bounds;

typedef struct {
    uint64_t event;
    uint64_t idle_until_ms; /* its time, if no call came after it; else 0, since its event may lag behind */
    ht_rss_bounds heap;
    uint64_t spike; /* the most that it may have had since the last sample, where that is known; else 0 */
} ht_heap_sample;

typedef HT_ARRAY(char *) ht_allocator_settings;

typedef struct {
    const char *library; /* a file's name without its folder; NULL unless these are malloc's recorded calls */
    bool is_guessed;     /* the trace does not name it */
    ht_allocator_settings given;    /* "NAME=value", from the program's environment */
    ht_allocator_settings settings; /* those, without the options that must not be replayed */
    char *unused;                   /* a list of what is left out, or NULL */
    bool has_thread_ends;
    HT_ARRAY(ht_heap_sample) samples; /* none if no replay can be held against them */
    const char *why_no_samples;       /* then this completes "not checked, since ..." */
} ht_recorded;

/* What a replay had resident, files left out. */
typedef struct {
    uint64_t peak;
    uint64_t held;           /* the most that it had for so long that a sample must show it */
    uint64_t at_last_sample; /* at that sample's event */
} ht_replayed_rss;

typedef struct {
    bool differs;
    /* Where nothing speaks against the replay, but little for it: completes "not checked, since ...". */
    const char *doubt;
    bool at_end; /* the figures are those of the end, since only they differ; else of the peak */
    uint64_t recorded, replayed;
} ht_rss_match;

/* The pass has been read whole. The result lasts no longer than its catalog. */
ht_recorded ht_recorded_of(const ht_pass *pass);
void ht_recorded_release(ht_recorded *recorded);

/* There are samples. `threads` is the most that lived at once. */
ht_rss_match ht_recorded_match(const ht_recorded *recorded, const ht_pass *pass, uint64_t threads,
                               const ht_replayed_rss *replayed);

#endif
