/* Every figure of frag against its definition, worked out byte by byte on random tables. */
#include "tools/analysis/frag/frag.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "tests/unit/check.h"

enum {
    PAGES = 12,
    SPACE = PAGES * HT_PAGE_SIZE,
    BASE = 0x10000,
    SLOTS = 60,
    SITES = 4,
    EVENTS = 200,
    TABLES = 12
};

typedef struct {
    unsigned start, size, site;
} block;

/* Slots and sites count from 1, so that 0 is none. */
typedef struct {
    block blocks[SLOTS + 1];
    unsigned char slot_at[SPACE], last_site_at[SPACE];
} heap;

typedef struct {
    ht_page_use use;
    double pinned[SITES + 1];
    uint64_t live[SITES + 1], packed[SITES + 1], own_pages[SITES + 1], holes[SITES + 1];
} figures;

static bool is_vacant(const heap *model, unsigned start, unsigned size)
{
    for (unsigned at = start; at < start + size; at++)
        if (at >= SPACE || model->slot_at[at])
            return false;
    return true;
}

/* Frees or allocates one block, often close behind another. */
static void step(heap *model, uint64_t *seed, FILE *table)
{
    for (;;) {
        unsigned slot = 1 + (unsigned)random_below(seed, SLOTS);
        block *own = &model->blocks[slot];
        if (own->size) {
            fprintf(table, "free,,%u,\n", BASE + own->start);
            memset(model->slot_at + own->start, 0, own->size);
            *own = (block){0};
            return;
        }
        const block *other = &model->blocks[random_below(seed, SLOTS)];
        uint64_t start =
            other->size ? other->start + other->size + random_below(seed, 40) : random_below(seed, SPACE);
        uint64_t size = 1 + random_below(seed, random_below(seed, 6) ? 300 : 3 * HT_PAGE_SIZE);
        if (random_below(seed, 6) == 0)
            start = ht_round_up(start, HT_PAGE_SIZE);
        if (random_below(seed, 6) == 0)
            size = ht_round_up(start + size, HT_PAGE_SIZE) - start;
        if (!is_vacant(model, (unsigned)start, (unsigned)size))
            continue;
        *own = (block){(unsigned)start, (unsigned)size, 1 + (unsigned)random_below(seed, SITES)};
        fprintf(table, "malloc,%u,%u,%u\n", own->size, BASE + own->start, own->site);
        memset(model->slot_at + start, (int)slot, size);
        memset(model->last_site_at + start, (int)own->site, size);
        return;
    }
}

static void mark_padding(const heap *model, bool padding[SPACE], figures *result)
{
    for (const block *own = model->blocks; own <= model->blocks + SLOTS; own++) {
        unsigned end = own->start + own->size, gap = 0;
        while (end + gap < SPACE && !model->slot_at[end + gap] && gap < HT_PADDING_LIMIT)
            gap++;
        if (!own->size || gap == HT_PADDING_LIMIT || end + gap == SPACE)
            gap = 0;
        memset(padding + end, true, gap);
        result->live[own->site] += own->size;
        result->packed[own->site] += own->size + gap;
        result->use.live_bytes += own->size;
        result->use.padding_bytes += gap;
    }
}

static void measure_page(const heap *model, const bool padding[SPACE], unsigned page, figures *result)
{
    unsigned blocks = 0, of_site[SITES + 1] = {0}, pinned = 0;
    for (const block *own = model->blocks; own <= model->blocks + SLOTS; own++) {
        bool on_page = own->size && own->start < page + HT_PAGE_SIZE && own->start + own->size > page;
        blocks += on_page;
        of_site[own->site] += on_page;
    }
    if (!blocks)
        return;
    for (unsigned at = page; at < page + HT_PAGE_SIZE; at++) {
        pinned += !model->slot_at[at] && !padding[at];
        result->holes[model->last_site_at[at]] += !model->slot_at[at] && !padding[at];
    }
    result->use.page_bytes += HT_PAGE_SIZE;
    result->use.pinned_bytes += pinned;
    for (unsigned site = 1; site <= SITES; site++) {
        result->pinned[site] += (double)pinned * of_site[site] / blocks;
        result->own_pages[site] += of_site[site] == blocks ? HT_PAGE_SIZE : 0;
    }
}

static figures measure(const heap *model)
{
    figures result = {0};
    bool padding[SPACE] = {0};
    mark_padding(model, padding, &result);
    for (unsigned page = 0; page < SPACE; page += HT_PAGE_SIZE)
        measure_page(model, padding, page, &result);
    return result;
}

static void check_frag(const ht_frag *frag, const figures *expected, const ht_map *site_of_stack)
{
    CHECK(memcmp(&frag->use, &expected->use, sizeof frag->use) == 0);
    uint64_t pinned = 0, live = 0, holes = frag->never_used_bytes;
    for (size_t i = 0; i < frag->sites.count; i++) {
        const ht_pinning_site *found = &frag->sites.items[i];
        uint64_t site =
            ((uint64_t *)ht_map_record(site_of_stack, ht_map_find(site_of_stack, found->stack)))[1];
        uint64_t packed = ht_round_up(expected->packed[site], HT_PAGE_SIZE);
        CHECK(found->live_bytes == expected->live[site]);
        CHECK(fabs((double)found->pinned_bytes - expected->pinned[site]) <= 1);
        CHECK(found->releasable_bytes == ht_max(expected->own_pages[site], packed) - packed);
        CHECK(i == 0 || found[-1].pinned_bytes >= found->pinned_bytes);
        pinned += found->pinned_bytes;
        live += found->live_bytes;
    }
    for (size_t i = 0; i < frag->hole_sites.count; i++) {
        const ht_hole_site *found = &frag->hole_sites.items[i];
        uint64_t site =
            ((uint64_t *)ht_map_record(site_of_stack, ht_map_find(site_of_stack, found->stack)))[1];
        CHECK(found->hole_bytes == expected->holes[site]);
        holes += found->hole_bytes;
    }
    CHECK(pinned == frag->use.pinned_bytes && holes == pinned && live == frag->use.live_bytes);
    CHECK(frag->never_used_bytes == expected->holes[0]);
}

static void check_moment(ht_pass *pass, ht_occupancy *pages, const figures *expected,
                         const ht_map *site_of_stack)
{
    ht_error error = {0};
    ht_layout layout = ht_layout_of(pages, NULL);
    CHECK(ht_pass_run(pass, HT_OBSERVERS(ht_layout_hole_finder(&layout)), &error));
    ht_frag frag = ht_frag_of(pass, &layout);
    check_frag(&frag, expected, site_of_stack);
    ht_frag_release(&frag);
    ht_layout_release(&layout);
}

static void keep_event(void *last, const ht_event *event)
{
    *(ht_event *)last = *event;
}

static void check_table(uint64_t seed)
{
    static heap model;
    static figures expected[EVENTS + 1];
    static unsigned char site_at_event[EVENTS + 1][SPACE];
    memset(&model, 0, sizeof model);
    FILE *table = fopen("random.csv", "w");
    CHECK(table);
    fputs("op,size,address,stack\n", table);
    for (unsigned event = 1; event <= EVENTS; event++) {
        step(&model, &seed, table);
        expected[event] = measure(&model);
        memcpy(site_at_event[event], model.last_site_at, SPACE);
    }
    fclose(table);

    ht_error error = {0};
    ht_pass *pass = ht_pass_open("random.csv", NULL, NULL, &error);
    ht_map site_of_stack = ht_map_of(2 * sizeof(uint64_t));
    ht_occupancy occupancy = ht_occupancy_for(HT_WORST_EVENT);
    ht_event last;
    CHECK(pass &&
          ht_pass_start(
              pass, HT_OBSERVERS(ht_occupancy_observer(&occupancy), {.on_event = keep_event, .self = &last}),
              &error));
    uint64_t worst = 0;
    for (unsigned event = 1; event <= EVENTS; event++) {
        CHECK(ht_pass_advance(pass, event, &error) && last.number == event);
        CHECK(memcmp(&occupancy.now.use, &expected[event].use, sizeof occupancy.now.use) == 0);
        if (occupancy.now.use.pinned_bytes > expected[worst].use.pinned_bytes)
            worst = event;
        if (last.effect == HT_ALLOCATED)
            ((uint64_t *)ht_map_at(&site_of_stack, last.call.stack))[1] =
                site_at_event[event][last.call.address - BASE];
    }
    CHECK(ht_pass_finish(pass, &error) && ht_occupancy_latest(&occupancy)->state.event == worst);

    check_moment(pass, &occupancy, &expected[worst], &site_of_stack);
    for (unsigned event = 0; event <= EVENTS; event += 10) {
        ht_occupancy pages = ht_occupancy_for(event);
        CHECK(ht_pass_run(pass, HT_OBSERVERS(ht_occupancy_observer(&pages)), &error));
        check_moment(pass, &pages, &expected[event], &site_of_stack);
        ht_occupancy_release(&pages);
    }
    ht_occupancy_release(&occupancy);
    ht_map_clear(&site_of_stack);
    ht_pass_close(pass);
}

int main(void)
{
    for (uint64_t seed = 1; seed <= TABLES; seed++)
        check_table(seed);
    return 0;
}
