#include <stdlib.h>

#include "tools/analysis/frag/blame.h"

enum {
    MOST_SINGLE_FINDINGS = 3,
    LARGEST_GROUP = 8,
    /* Advice must release this many bytes, and this share of the pages. */
    LEAST_WORTHWHILE_BYTES = 8 * HT_PAGE_SIZE,
    LEAST_WORTHWHILE_SHARE = 20,
    DENSE_SHARE = 10, /* at most a tenth is pinned */
};

typedef struct {
    uint64_t packed_bytes;
    uint64_t own_page_bytes;   /* of the pages that hold no other site's block */
    uint64_t group_page_bytes; /* of those that hold its blocks and none of a site ranked lower */
} holding;

static holding *measure_holdings(const ht_layout *layout, size_t site_count)
{
    holding *holdings = ht_alloc(site_count + 1, sizeof *holdings);
    const ht_range *blocks = layout->blocks.items;
    for (size_t i = 0; i < layout->blocks.count; i++)
        holdings[blocks[i].tag].packed_bytes +=
            blocks[i].end - blocks[i].start + ht_layout_padding(layout, i);
    for (ht_page page = {0}; ht_layout_next_page(layout, &page);) {
        uint64_t first_rank = UINT64_MAX, last_rank = 0;
        for (size_t i = page.first_block; i < page.end_block; i++) {
            first_rank = ht_min(first_rank, blocks[i].tag);
            last_rank = ht_max(last_rank, blocks[i].tag);
        }
        holdings[last_rank].own_page_bytes += first_rank == last_rank ? HT_PAGE_SIZE : 0;
        holdings[last_rank].group_page_bytes += HT_PAGE_SIZE;
        holding *crossing = &holdings[blocks[page.end_block - 1].tag];
        crossing->own_page_bytes += page.bytes_beyond;
        crossing->group_page_bytes += page.bytes_beyond;
    }
    return holdings;
}

static uint64_t releasable(uint64_t page_bytes, uint64_t packed_bytes)
{
    return page_bytes - ht_min(page_bytes, ht_round_up(packed_bytes, HT_PAGE_SIZE));
}

static bool worthwhile(const ht_frag *frag, uint64_t bytes)
{
    return bytes >= LEAST_WORTHWHILE_BYTES && bytes >= frag->use.page_bytes / LEAST_WORTHWHILE_SHARE;
}

/* The leading sites as one group, which grows for as long as that is worthwhile. */
static ht_finding best_group(const ht_frag *frag, const holding *holdings)
{
    ht_finding best = {0}, group = {0};
    uint64_t page_bytes = 0, packed_bytes = 0, hole_bytes = 0, apart = 0;
    for (size_t i = 0; i < ht_min(LARGEST_GROUP, frag->sites.count); i++) {
        const ht_pinning_site *site = &frag->sites.items[i];
        page_bytes += holdings[i].group_page_bytes;
        packed_bytes += holdings[i].packed_bytes;
        apart += site->releasable_bytes;
        hole_bytes += site->hole_bytes;
        group.site_count++;
        group.live_bytes += site->live_bytes;
        group.pinned_bytes += site->pinned_bytes;
        group.releasable_bytes = releasable(page_bytes, packed_bytes);
        group.own_holes = hole_bytes > group.pinned_bytes / 2;
        uint64_t to_beat = ht_max(apart, best.releasable_bytes);
        if (group.releasable_bytes > to_beat && worthwhile(frag, group.releasable_bytes - to_beat))
            best = group;
    }
    return best;
}

static ht_frag_verdict verdict_on(const ht_frag *frag)
{
    if (frag->findings.count)
        return HT_FRAG_BLAMED;
    uint64_t pinned = frag->use.pinned_bytes, pages = frag->use.page_bytes;
    if (pinned >= LEAST_WORTHWHILE_BYTES)
        return pinned > pages / DENSE_SHARE ? HT_FRAG_SPREAD : HT_FRAG_DENSE;
    /* Even a dense heap pins part of its first and last pages, which is a large share of a small one. */
    return pinned > ht_max(pages / 2, HT_PAGE_SIZE) ? HT_FRAG_SLIGHT : HT_FRAG_DENSE;
}

void ht_blame_conclude(const ht_layout *layout, ht_frag *frag)
{
    holding *holdings = measure_holdings(layout, frag->sites.count);
    for (size_t i = 0; i < frag->sites.count; i++) {
        ht_pinning_site *site = &frag->sites.items[i];
        site->releasable_bytes = releasable(holdings[i].own_page_bytes, holdings[i].packed_bytes);
        if (frag->findings.count < MOST_SINGLE_FINDINGS && worthwhile(frag, site->releasable_bytes))
            *HT_PUSH(frag->findings) = (ht_finding){
                .first_site = i,
                .site_count = 1,
                .live_bytes = site->live_bytes,
                .pinned_bytes = site->pinned_bytes,
                .releasable_bytes = site->releasable_bytes,
                .own_holes = site->previous_is_self && site->previous_bytes > site->pinned_bytes / 2};
    }
    ht_finding group = best_group(frag, holdings);
    if (group.site_count)
        *HT_PUSH(frag->findings) = group;
    free(holdings);

    frag->verdict = verdict_on(frag);
}
