/* Which call sites pin the real heap's pages at one moment, which left the holes, and what would help. */
#ifndef HT_ANALYSIS_FRAG_H
#define HT_ANALYSIS_FRAG_H

#include "tools/analysis/frag/layout.h"

/* Stacks count as one site by HT_SAME_SITE. */
typedef struct {
    uint32_t stack; /* the one with the largest share of pinned bytes */
    uint64_t live_bytes;
    uint64_t live_blocks;
    uint64_t pinned_bytes;     /* the sites' shares add up to the total */
    uint64_t releasable_bytes; /* the pages that only it holds, less its blocks and padding packed in pages */
    uint32_t previous_stack;   /* of the site that last used most of its pinned bytes */
    uint64_t previous_bytes;   /* how many; 0 if no block has used any */
    bool previous_is_self;
    uint64_t hole_bytes; /* what it has as a hole site */
} ht_pinning_site;

/* A site whose freed blocks were the last to use pinned bytes. */
typedef struct {
    uint32_t stack;
    uint64_t hole_bytes;
} ht_hole_site;

/* Advice: `site_count` sites from `first_site` on would release this much if they had one pool to themselves.
 * Several sites come together where they share their pages, so that moving one alone would do little. */
typedef struct {
    size_t first_site, site_count;
    uint64_t live_bytes;
    uint64_t pinned_bytes;
    uint64_t releasable_bytes;
    bool own_holes; /* they left most of those holes themselves, so a pool would have the same holes */
} ht_pool_advice;

typedef enum {
    HT_FRAG_DENSE,  /* a small share is pinned */
    HT_FRAG_SLIGHT, /* a larger share, but too few bytes to matter */
    HT_FRAG_BLAMED, /* there are findings */
    HT_FRAG_SPREAD, /* much is pinned, but no few sites are to blame */
} ht_frag_verdict;

/* The RSS sample nearest to the moment. The pages of live blocks, `file_bytes` and `other_bytes`, less
 * `absent_bytes`, add up to `rss_bytes`. */
typedef struct {
    bool sampled;
    uint64_t event;
    uint64_t rss_bytes; /* without the recorder's own memory */
    uint64_t file_bytes;
    uint64_t other_bytes;  /* free pages that the allocator keeps, stacks, static data, other mappings */
    uint64_t absent_bytes; /* pages of live blocks that were not resident */
} ht_rss_split;

typedef struct {
    uint64_t event; /* the moment is just after it; 0 is before the first */
    uint64_t time_ms;
    bool before_shutdown; /* more was pinned in the shutdown, which is passed over */
    bool in_shutdown;     /* so there are no findings */
    ht_page_use use;
    uint64_t overlapped_blocks; /* live, but left out: see occupancy.h */
    ht_rss_split rss;
    HT_ARRAY(ht_pinning_site) sites;   /* all that have a live byte, most pinned first */
    HT_ARRAY(ht_hole_site) hole_sites; /* most bytes first */
    uint64_t never_used_bytes;         /* the pinned bytes that no hole site accounts for */
    ht_frag_verdict verdict;
    HT_ARRAY(ht_pool_advice) findings;
} ht_frag;

/* Takes a pass to find the blocks at the moment of --at, or else the worst one. Fails if the addresses are
 * not real. Otherwise the layout is to be released. */
bool ht_frag_find_moment(ht_pass *pass, ht_layout *layout, ht_error *error);

/* The layout's hole finder has had its pass. This changes the layout's tags. */
ht_frag ht_frag_of(const ht_pass *pass, ht_layout *layout);

/* Takes that pass, which `also` shares, as far as the moment and `last_event`. Release the result also after
 * a failure. */
bool ht_frag_explain(ht_pass *pass, ht_layout *layout, ht_observer also, uint64_t last_event, ht_frag *frag,
                     ht_error *error);
void ht_frag_release(ht_frag *frag);

static inline bool ht_frag_matters(const ht_frag *frag)
{
    return frag->verdict == HT_FRAG_BLAMED || frag->verdict == HT_FRAG_SPREAD;
}

/* Whether any live block's stack is known. */
bool ht_frag_has_stacks(const ht_frag *frag);

#endif
