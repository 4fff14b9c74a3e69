#include "tools/analysis/frag/blame.h"

#include "tools/support/sort.h"

#include <stdlib.h>

typedef struct {
    uint64_t id;
    uint32_t site;
    double pinned;
    uint64_t hole_bytes;
} stack_sums;

typedef struct {
    uint64_t key;
    ht_pinning_site pinning;
    ht_hole_site holes;
    double pinned;
    const stack_sums *most_pinning, *most_holes;
    uint32_t previous_site;
    double previous_bytes;
    uint32_t rank;
} site_sums;

/* Bytes that one site pins and another last used. */
typedef struct {
    uint64_t sites; /* the pinning one in the upper half */
    double bytes;
} pair_sums;

typedef struct {
    uint32_t site;
    uint64_t amount;
} portion;

typedef HT_ARRAY(portion) portions;

/* While it is in use, the layout's tags are ids in `stacks`. No map has removals, so ids are dense. */
typedef struct {
    ht_map stacks, sites, pairs;
    portions blocks_on_page, holes_on_page;
} sums;

static stack_sums *stack_at(const sums *all, uint32_t id)
{
    return ht_map_record(&all->stacks, id);
}

static site_sums *site_at(const sums *all, uint32_t id)
{
    return ht_map_record(&all->sites, id);
}

static void retag(sums *all, ht_namer *namer, ht_range *ranges, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        uint32_t known = all->stacks.count, id = ht_map_id(&all->stacks, ranges[i].tag);
        if (all->stacks.count > known)
            stack_at(all, id)->site =
                ht_map_id(&all->sites, ht_namer_key(namer, ranges[i].tag, HT_SAME_SITE));
        ranges[i].tag = id;
    }
}

static void add_portion(portions *list, uint32_t site, uint64_t amount)
{
    size_t at = 0;
    while (at < list->count && list->items[at].site != site)
        at++;
    portion *own = HT_AT(*list, at);
    *own = (portion){site, own->amount + amount};
}

static void share_page(sums *all, const ht_layout *layout, const ht_page *page)
{
    double share = 1 / (double)(page->end_block - page->first_block);
    all->blocks_on_page.count = all->holes_on_page.count = 0;
    for (size_t i = page->first_block; i < page->end_block; i++) {
        stack_sums *stack = stack_at(all, layout->blocks.items[i].tag);
        stack->pinned += share * (double)page->pinned_bytes;
        add_portion(&all->blocks_on_page, stack->site, 1);
    }
    for (size_t i = page->first_hole; i < page->end_hole; i++) {
        const ht_range *hole = &layout->holes.items[i];
        stack_sums *stack = stack_at(all, hole->tag);
        stack->hole_bytes += hole->end - hole->start;
        add_portion(&all->holes_on_page, stack->site, hole->end - hole->start);
    }
    for (size_t b = 0; b < all->blocks_on_page.count; b++) {
        for (size_t h = 0; h < all->holes_on_page.count; h++) {
            portion blocks = all->blocks_on_page.items[b], holes = all->holes_on_page.items[h];
            pair_sums *pair = ht_map_at(&all->pairs, (uint64_t)blocks.site << 32 | holes.site);
            pair->bytes += share * (double)(blocks.amount * holes.amount);
        }
    }
}

static void sum_by_site(sums *all, const ht_layout *layout)
{
    for (size_t i = 0; i < layout->blocks.count; i++) {
        const ht_range *block = &layout->blocks.items[i];
        const stack_sums *stack = stack_at(all, block->tag);
        site_sums *site = site_at(all, stack->site);
        site->pinning.live_bytes += block->end - block->start;
        site->pinning.live_blocks++;
        if (!site->most_pinning || stack->pinned > site->most_pinning->pinned)
            site->most_pinning = stack;
    }
    for (uint32_t id = 0; id < all->stacks.count; id++) {
        const stack_sums *stack = stack_at(all, id);
        site_sums *site = site_at(all, stack->site);
        site->pinned += stack->pinned;
        site->holes.hole_bytes += stack->hole_bytes;
        if (!site->most_holes || stack->hole_bytes > site->most_holes->hole_bytes) {
            site->most_holes = stack;
            site->holes.stack = (uint32_t)stack->id;
        }
    }
    for (uint32_t id = 0; id < all->pairs.count; id++) {
        const pair_sums *pair = ht_map_record(&all->pairs, id);
        site_sums *site = site_at(all, (uint32_t)(pair->sites >> 32));
        if (pair->bytes > site->previous_bytes) {
            site->previous_bytes = pair->bytes;
            site->previous_site = (uint32_t)pair->sites;
        }
    }
}

static int by_pinned(const void *left, const void *right)
{
    const ht_pinning_site *a = left, *b = right;
    if (a->pinned_bytes != b->pinned_bytes)
        return ht_compare(b->pinned_bytes, a->pinned_bytes);
    return a->live_bytes != b->live_bytes ? ht_compare(b->live_bytes, a->live_bytes)
                                          : ht_compare(a->stack, b->stack);
}

static int by_holes(const void *left, const void *right)
{
    const ht_hole_site *a = left, *b = right;
    return a->hole_bytes != b->hole_bytes ? ht_compare(b->hole_bytes, a->hole_bytes)
                                          : ht_compare(a->stack, b->stack);
}

/* Rounds the running total rather than each share, so that no byte is lost. */
static void list_sites(const sums *all, ht_frag *frag)
{
    double running = 0.5;
    frag->never_used_bytes = frag->use.pinned_bytes;
    for (uint32_t id = 0; id < all->sites.count; id++) {
        const site_sums *site = site_at(all, id);
        if (site->holes.hole_bytes)
            *HT_PUSH(frag->hole_sites) = site->holes;
        frag->never_used_bytes -= site->holes.hole_bytes;
        if (!site->pinning.live_blocks)
            continue;
        ht_pinning_site *listed = HT_PUSH(frag->sites);
        *listed = site->pinning;
        listed->hole_bytes = site->holes.hole_bytes;
        listed->stack = (uint32_t)site->most_pinning->id;
        listed->pinned_bytes = (uint64_t)(running + site->pinned) - (uint64_t)running;
        running += site->pinned;
        listed->previous_bytes = ht_min(listed->pinned_bytes, (uint64_t)(site->previous_bytes + 0.5));
        listed->previous_is_self = listed->previous_bytes && site->previous_site == id;
        if (listed->previous_bytes)
            listed->previous_stack = site_at(all, site->previous_site)->holes.stack;
    }
    HT_SORT(frag->sites, by_pinned);
    HT_SORT(frag->hole_sites, by_holes);
}

static void tag_with_ranks(const sums *all, ht_layout *layout, const ht_frag *frag)
{
    for (uint32_t rank = 0; rank < frag->sites.count; rank++)
        site_at(all, stack_at(all, ht_map_find(&all->stacks, frag->sites.items[rank].stack))->site)->rank =
            rank;
    for (size_t i = 0; i < layout->blocks.count; i++)
        layout->blocks.items[i].tag = site_at(all, stack_at(all, layout->blocks.items[i].tag)->site)->rank;
}

void ht_blame_sites(ht_layout *layout, ht_namer *namer, ht_frag *frag)
{
    sums all = {.stacks = ht_map_of(sizeof(stack_sums)),
                .sites = ht_map_of(sizeof(site_sums)),
                .pairs = ht_map_of(sizeof(pair_sums))};
    retag(&all, namer, layout->blocks.items, layout->blocks.count);
    retag(&all, namer, layout->holes.items, layout->holes.count);
    for (ht_page page = {0}; ht_layout_next_page(layout, &page);)
        if (page.pinned_bytes)
            share_page(&all, layout, &page);
    sum_by_site(&all, layout);
    list_sites(&all, frag);
    tag_with_ranks(&all, layout, frag);
    ht_map_clear(&all.stacks);
    ht_map_clear(&all.sites);
    ht_map_clear(&all.pairs);
    free(all.blocks_on_page.items);
    free(all.holes_on_page.items);
}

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
static ht_pool_advice best_group(const ht_frag *frag, const holding *holdings)
{
    ht_pool_advice best = {0}, group = {0};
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
            *HT_PUSH(frag->findings) = (ht_pool_advice){
                .first_site = i,
                .site_count = 1,
                .live_bytes = site->live_bytes,
                .pinned_bytes = site->pinned_bytes,
                .releasable_bytes = site->releasable_bytes,
                .own_holes = site->previous_is_self && site->previous_bytes > site->pinned_bytes / 2};
    }
    ht_pool_advice group = best_group(frag, holdings);
    if (group.site_count)
        *HT_PUSH(frag->findings) = group;
    free(holdings);

    frag->verdict = verdict_on(frag);
}
