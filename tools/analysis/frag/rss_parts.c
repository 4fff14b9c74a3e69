#include "tools/analysis/frag/rss_parts.h"

#include <math.h>
#include <stdlib.h>

#include "core/launch/outside_malloc.h"
#include "core/trace/allocator_settings.h"
#include "tools/analysis/sites/sites.h"

enum {
    LEAST_MAPPED_BLOCK = 128 << 10,  /* a smaller block has no mapping of its own, so it lies in a heap */
    ALLOCATOR_TABLES_MAX = 16 << 20, /* with one part in so many of its heaps: */
    ALLOCATOR_TABLES_PARTS = 8,
    DIGIT_BITS = 11,
};

typedef struct {
    uint64_t start, end;
} extent;

/* A radix sort, since qsort of a million blocks would take as long as reading their trace. Frees `items`, or
 * returns it. */
static extent *sort_extents(extent *items, size_t count)
{
    uint64_t varying = 0;
    for (size_t i = 0; i < count; i++)
        varying |= items[i].start ^ items[0].start;
    extent *spare = ht_alloc(count + 1, sizeof *spare);
    for (unsigned shift; varying; varying &= ~(((UINT64_C(1) << DIGIT_BITS) - 1) << shift)) {
        shift = (unsigned)__builtin_ctzll(varying);
        size_t places[(1 << DIGIT_BITS) + 1] = {0};
        for (size_t i = 0; i < count; i++)
            places[(items[i].start >> shift) % (1 << DIGIT_BITS) + 1]++;
        for (size_t digit = 1; digit < HT_COUNT(places); digit++)
            places[digit] += places[digit - 1];
        for (size_t i = 0; i < count; i++)
            spare[places[(items[i].start >> shift) % (1 << DIGIT_BITS)]++] = items[i];
        extent *sorted = spare;
        spare = items;
        items = sorted;
    }
    free(spare);
    return items;
}

static extent *blocks_in_order(const ht_ledger *ledger, size_t *count)
{
    extent *blocks = ht_alloc(ledger->blocks.count + 1, sizeof *blocks);
    uint64_t cursor = 0;
    for (uint32_t id; (id = ht_map_next(&ledger->blocks, &cursor)) != HT_NO_ID;) {
        const ht_block *block = ht_ledger_block(ledger, id);
        if (block->size && block->address < INT64_MAX && block->size < INT64_MAX - HT_PAGE_SIZE)
            blocks[(*count)++] = (extent){block->address, block->address + block->size};
    }
    return sort_extents(blocks, *count);
}

typedef struct {
    ht_residency_cursor cursor;
    double *used_by_area;
    double bytes[HT_RSS_PINNED + 1];
    uint64_t reached;
} page_walk;

/* Counts the bytes from where the walk stands up to `end`. */
static void count_until(page_walk *walk, ht_rss_part part, uint64_t end)
{
    if (end > walk->reached)
        walk->bytes[part] += walk->cursor.residency
                                 ? ht_residency_count(&walk->cursor, walk->reached, end, walk->used_by_area)
                                 : (double)(end - walk->reached);
    walk->reached = ht_max(walk->reached, end);
}

static void walk_blocks(page_walk *walk, const extent *blocks, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        walk->reached = ht_max(walk->reached, blocks[i].start - blocks[i].start % HT_PAGE_SIZE);
        count_until(walk, HT_RSS_PINNED, blocks[i].start);
        count_until(walk, HT_RSS_LIVE, blocks[i].end);
        uint64_t next = i + 1 < count ? blocks[i + 1].start : UINT64_MAX;
        if (next < blocks[i].end + HT_PADDING_LIMIT)
            count_until(walk, HT_RSS_PADDING, next);
        else
            count_until(walk, HT_RSS_PINNED, ht_min(next, ht_round_up(blocks[i].end, HT_PAGE_SIZE)));
    }
}

/* Notes that the allocator has given out a block, so that the area around it is known to be its own. */
static void resident_pages_add_block(ht_resident_pages *pages, uint64_t address, uint64_t size)
{
    if (!pages->residency || !pages->residency->areas.count)
        return;
    const ht_resident_area *areas = pages->residency->areas.items;
    size_t at = pages->last_area;
    if (address < areas[at].start || address >= areas[at].end) {
        at = 0;
        for (size_t end = pages->residency->areas.count; at + 1 < end;) {
            size_t middle = at + (end - at) / 2;
            *(areas[middle].start <= address ? &at : &end) = middle;
        }
    }
    pages->last_area = at;
    if (address >= areas[at].start && address < areas[at].end)
        pages->has_held[at] |= areas[at].kind == HT_AREA_HEAP ||
                               (areas[at].kind == HT_AREA_ANONYMOUS && size < LEAST_MAPPED_BLOCK);
}

static void share_out_rest(const page_walk *walk, const bool *has_held, ht_rss_parts *parts)
{
    const ht_residency *residency = walk->cursor.residency;
    uint64_t *bytes = parts->bytes, tables = 0, most_kept = 0;
    for (size_t i = 0; i < residency->areas.count; i++) {
        const ht_resident_area *area = &residency->areas.items[i];
        uint64_t rest = area->resident_bytes - ht_min(area->resident_bytes, (uint64_t)walk->used_by_area[i]);
        uint64_t mapped = ht_min(rest, area->mapped_bytes);
        bytes[HT_RSS_MAPPED] += mapped;
        rest -= mapped;
        bytes[HT_RSS_KEPT] += has_held[i] ? rest : 0;
        most_kept = ht_max(most_kept, has_held[i] ? rest : 0);
        tables += area->kind == HT_AREA_HEAP && !has_held[i] ? rest : 0;
        bytes[HT_RSS_STACKS] += area->kind == HT_AREA_STACK ? rest : 0;
        bytes[HT_RSS_GLOBALS] += area->kind == HT_AREA_DATA ? rest : 0;
    }
    parts->kept_in_one_area = most_kept > bytes[HT_RSS_KEPT] / 10 * 9;
    /* What records like a heap but never held a block may be the allocator's tables, unless it is large. */
    uint64_t heaps = bytes[HT_RSS_LIVE] + bytes[HT_RSS_PADDING] + bytes[HT_RSS_PINNED] + bytes[HT_RSS_KEPT];
    if (tables <= ALLOCATOR_TABLES_MAX + heaps / ALLOCATOR_TABLES_PARTS)
        bytes[HT_RSS_KEPT] += tables;
    bytes[HT_RSS_FILES] = residency->file_bytes;
    parts->rss_bytes = residency->anonymous_bytes + residency->file_bytes;
}

/* Fills in the parts' sizes. With no record of the resident pages, it goes by the RSS and the files that are
 * there already.
 */
static void resident_pages_split(const ht_resident_pages *pages, const ht_ledger *ledger, ht_rss_parts *parts)
{
    const ht_residency *residency = pages->residency;
    size_t count = 0, areas = residency ? residency->areas.count : 0;
    extent *blocks = blocks_in_order(ledger, &count);
    page_walk walk = {.cursor.residency = residency,
                      .used_by_area = ht_alloc(areas + 1, sizeof *walk.used_by_area)};
    walk_blocks(&walk, blocks, count);
    for (size_t part = 0; part < HT_COUNT(walk.bytes); part++)
        parts->bytes[part] = (uint64_t)walk.bytes[part];
    if ((parts->located = residency)) {
        share_out_rest(&walk, pages->has_held, parts);
        parts->absent_bytes =
            ledger->totals.live_bytes - ht_min(ledger->totals.live_bytes, parts->bytes[HT_RSS_LIVE]);
    }
    uint64_t explained = 0;
    for (size_t part = 0; part < HT_RSS_UNEXPLAINED; part++)
        explained += parts->bytes[part];
    parts->bytes[HT_RSS_UNEXPLAINED] = parts->rss_bytes - ht_min(parts->rss_bytes, explained);
    parts->excess_bytes = explained - ht_min(parts->rss_bytes, explained);
    free(walk.used_by_area);
    free(blocks);
}

enum { AT_MOMENT, AT_PEAK };

enum {
    NEAR_PEAK_PERCENT = 97,
    HIGH_ENOUGH_PERCENT = 80, /* of the peak, for frag's own moment to stand for it */
    ALIKE_PARTS =
        8, /* a record of the resident pages stands for a sample that is within one part in so many */
    NEGLIGIBLE_PARTS = 20,
    LEAST_ADVISED_BYTES = 1 << 20,
    LEAST_ADVISED_FILE_BYTES = 64 << 20, /* the code of a large program comes close */
    HALF_A_SAMPLE_MS = 25,
};

static const struct {
    const char *name, *meaning;
} part_words[HT_RSS_PART_COUNT] = {
    [HT_RSS_LIVE] = {"live", "what the program asked for and still holds"},
    [HT_RSS_PADDING] = {"padding", "the allocator's headers and rounding"},
    [HT_RSS_PINNED] = {"pinned", "unused, but on a page with a live block"},
    [HT_RSS_KEPT] = {"kept", "free pages that the allocator keeps, and its own tables"},
    [HT_RSS_MAPPED] = {"mapped", "what the program took by mmap or sbrk itself"},
    [HT_RSS_STACKS] = {"stacks", "the threads' stacks"},
    [HT_RSS_GLOBALS] = {"globals", "global variables, and other changed pages of files"},
    [HT_RSS_FILES] = {"files", "code, mapped files and shared memory"},
    [HT_RSS_UNEXPLAINED] = {"unexplained", "memory that no recorded call accounts for"},
};

const char *ht_rss_part_name(ht_rss_part part)
{
    return part_words[part].name;
}

const char *ht_rss_part_meaning(const ht_rss_parts *parts, ht_rss_part part)
{
    return part == HT_RSS_UNEXPLAINED && !parts->located
               ? "free pages, the program's own mappings, stacks and globals"
               : part_words[part].meaning;
}

static uint64_t total_of(const ht_residency *residency)
{
    return residency->anonymous_bytes + residency->file_bytes;
}

/* Of the records just before and after that time, the one that is more like it; NULL if neither is. */
static const ht_residency *residency_like(const ht_catalog *catalog, uint64_t time_ms, uint64_t rss_bytes)
{
    const ht_residency *records = catalog->residency.items, *best = NULL;
    size_t after = 0;
    while (after < catalog->residency.count && records[after].time_ms < time_ms)
        after++;
    uint64_t least = rss_bytes / ALIKE_PARTS;
    for (size_t i = after - (after > 0); i <= after && i < catalog->residency.count; i++) {
        if (ht_distance(total_of(&records[i]), rss_bytes) <= least) {
            best = &records[i];
            least = ht_distance(total_of(best), rss_bytes);
        }
    }
    return best;
}

static const ht_residency *highest_residency(const ht_catalog *catalog)
{
    const ht_residency *highest = catalog->residency.count ? catalog->residency.items : NULL;
    for (size_t i = 1; i < catalog->residency.count; i++)
        if (total_of(&catalog->residency.items[i]) > total_of(highest))
            highest = &catalog->residency.items[i];
    return highest;
}

static void plan(ht_rss_finder *finder, size_t which, uint64_t event, const ht_rss_sample *sample,
                 uint64_t rss_bytes)
{
    finder->moments[which].pages.residency =
        residency_like(finder->pass->catalog, sample->time_ms, rss_bytes);
    finder->moments[which].parts =
        (ht_rss_parts){.known = true,
                       .at_peak = which == AT_PEAK,
                       .event = event,
                       .rss_bytes = rss_bytes,
                       .sample = *sample,
                       .bytes[HT_RSS_FILES] = ht_min(sample->file_bytes, rss_bytes)};
}

/* By the time of a sample the program may have freed what took RSS so high. If its blocks peaked since the
 * sample before, those are the ones to show. */
static void plan_peak(ht_rss_finder *finder)
{
    const ht_pass *pass = finder->pass;
    const ht_rss_sample *first = pass->catalog->rss.items, *sample = first;
    while (sample + 1 < first + pass->catalog->rss.count &&
           sample->peak_bytes < pass->catalog->peak_rss / 100 * NEAR_PEAK_PERCENT)
        sample++;
    plan(finder, AT_PEAK, sample->event, sample, sample->peak_bytes);
    const ht_residency *residency = finder->moments[AT_PEAK].pages.residency;
    uint64_t *event = &finder->moments[AT_PEAK].parts.event, peak_event = pass->whole.peak_event;
    *event = ht_min(residency ? residency->event : *event, pass->whole.events);
    if (peak_event <= *event && (sample == first || peak_event > sample[-1].event))
        *event = peak_event;
    /* A spike that no record caught cannot be split, so what it rose from says more. */
    const ht_residency *highest = residency ? NULL : highest_residency(pass->catalog);
    if (highest && total_of(highest) >= pass->catalog->peak_rss / 2) {
        finder->moments[AT_PEAK].pages.residency = highest;
        *event = ht_min(highest->event, pass->whole.events);
    }
    /* RSS stays at its highest for a while as a program frees its heap, and those blocks are what took it
     * there. */
    *event = ht_min(*event, finder->shutdown_event);
}

/* A mark or a time says more than its event does, since a program can map and touch much between two calls.
 */
static double time_of_choice(const ht_pass *pass)
{
    const ht_moment *at = &pass->selection.at;
    for (size_t i = 0; at->kind == HT_AT_MARK && i < pass->catalog->marks.count; i++)
        if (strcmp(pass->catalog->marks.items[i].name, strchr(at->text, ':') + 1) == 0)
            return (double)pass->catalog->marks.items[i].time_ms;
    if (at->kind != HT_AT_TIME && at->kind != HT_AT_SHARE)
        return INFINITY;
    double offset = at->amount * (at->kind == HT_AT_SHARE ? (double)pass->end_ms : 1);
    return at->from_end ? (double)pass->end_ms - offset : offset;
}

/* Among samples at one event, the last one up to that time. */
static const ht_rss_sample *sample_nearest(const ht_catalog *catalog, uint64_t event, double time_ms)
{
    const ht_rss_sample *nearest = catalog->rss.items;
    for (const ht_rss_sample *sample = nearest; sample < catalog->rss.items + catalog->rss.count; sample++) {
        uint64_t distance = ht_distance(sample->event, event), least = ht_distance(nearest->event, event);
        if (distance < least || (distance == least && (double)sample->time_ms <= time_ms + HALF_A_SAMPLE_MS))
            nearest = sample;
    }
    return nearest;
}

static void take_moments(ht_rss_finder *finder, uint64_t event, const ht_ledger *ledger)
{
    for (size_t i = 0; i < HT_COUNT(finder->moments); i++) {
        ht_rss_parts *parts = &finder->moments[i].parts;
        if (parts->known && parts->event == event && !finder->moments[i].taken) {
            resident_pages_split(&finder->moments[i].pages, ledger, parts);
            free(finder->moments[i].pages.has_held);
            finder->moments[i].taken = true;
        }
    }
}

static void await_moments(void *self, const ht_event *event)
{
    ht_rss_finder *finder = self;
    for (size_t i = 0; i < HT_COUNT(finder->moments) && event->call.op != HT_FREE; i++)
        if (!finder->moments[i].taken)
            resident_pages_add_block(&finder->moments[i].pages, event->call.address, event->call.size);
    if (HT_UNLIKELY(event->number == finder->moments[AT_MOMENT].parts.event ||
                    event->number == finder->moments[AT_PEAK].parts.event) &&
        !event->implied)
        take_moments(finder, event->number, finder->pass->ledger);
}

ht_observer ht_rss_finder_begin(ht_rss_finder *finder, const ht_pass *pass, const ht_layout *layout,
                                uint64_t event, bool chosen)
{
    *finder = (ht_rss_finder){.pass = pass, .shutdown_event = layout->shutdown_event};
    uint64_t pinned_bytes = layout->state.use.pinned_bytes;
    const ht_catalog *catalog = pass->catalog;
    if (!catalog->rss.count)
        return (ht_observer){0};
    const ht_rss_sample *sample = sample_nearest(catalog, event, time_of_choice(pass));
    uint64_t rss = ht_program_rss(sample), anonymous = rss - ht_min(rss, sample->file_bytes);
    /* A small process's RSS is mostly files, and says little. */
    bool small = catalog->peak_rss < sample->file_bytes + LEAST_ADVISED_BYTES;
    if (chosen || small ||
        (pinned_bytes >= anonymous / NEGLIGIBLE_PARTS &&
         rss >= catalog->peak_rss / 100 * HIGH_ENOUGH_PERCENT))
        plan(finder, AT_MOMENT, event, sample, rss);
    if (!chosen && !small)
        plan_peak(finder);
    finder->last_event = ht_max(finder->moments[AT_MOMENT].parts.event, finder->moments[AT_PEAK].parts.event);
    for (size_t i = 0; i < HT_COUNT(finder->moments); i++) {
        ht_resident_pages *pages = &finder->moments[i].pages;
        pages->has_held =
            pages->residency ? ht_alloc(pages->residency->areas.count + 1, sizeof *pages->has_held) : NULL;
    }
    ht_ledger nothing = ht_ledger_empty();
    take_moments(finder, 0, &nothing);
    return (ht_observer){.on_event = await_moments, .self = finder};
}

bool ht_rss_is_negligible(const ht_rss_parts *parts, uint64_t bytes)
{
    return bytes < (parts->rss_bytes - parts->bytes[HT_RSS_FILES]) / NEGLIGIBLE_PARTS;
}

static void drop_negligible(ht_frag *frag, const ht_rss_parts *parts)
{
    size_t kept = 0;
    for (size_t i = 0; i < frag->findings.count; i++)
        if (!ht_rss_is_negligible(parts, frag->findings.items[i].releasable_bytes))
            frag->findings.items[kept++] = frag->findings.items[i];
    frag->findings.count = kept;
    if (ht_frag_matters(frag) && !kept && !frag->in_shutdown)
        frag->verdict = ht_rss_is_negligible(parts, frag->use.pinned_bytes) ? HT_FRAG_SLIGHT : HT_FRAG_SPREAD;
}

static ht_rss_advice advice_on_mappings(const ht_rss_parts *parts, const ht_catalog *catalog)
{
    uint32_t stack = parts->mapped_sites.count ? parts->mapped_sites.items[0].stack : HT_NO_STACK;
    const char *caller = stack >= HT_FIRST_FRAME
                             ? catalog->modules.items[catalog->frames.items[stack].module].path
                             : catalog->process.executable;
    return ht_path_is_cpython(caller) ? HT_ADVISE_PYTHONMALLOC : HT_ADVISE_MAPPINGS;
}

/* With no record of the resident pages, mappings may be untouched. They are surely to blame only if the
 * allocator, which keeps no more than it has given out, cannot be. */
static ht_rss_advice advice_on_rest(const ht_rss_parts *parts, const ht_pass *pass)
{
    const ht_space_figures *mapped = ht_space_list_find(&pass->catalog->spaces, HT_MMAP_SPACE);
    uint64_t half = parts->bytes[HT_RSS_UNEXPLAINED] / 2;
    if (!mapped || mapped->peak_bytes <= half)
        return HT_ADVISE_RECORD_BETTER;
    ht_rss_advice advice = advice_on_mappings(parts, pass->catalog);
    bool in_doubt = pass->whole.bytes_allocated > half || mapped->peak_bytes / 8 > half;
    return advice == HT_ADVISE_MAPPINGS && in_doubt ? HT_ADVISE_PERHAPS_MAPPINGS : advice;
}

static ht_rss_advice advice_on_kept(const ht_rss_parts *parts, const ht_catalog *catalog)
{
    for (size_t i = 0; i < catalog->notes.count; i++)
        if (catalog->notes.items[i].note.kind == HT_NOTE_ALLOCATOR &&
            ht_is_replacement_allocator(catalog->notes.items[i].name))
            return HT_ADVISE_OTHER_ALLOCATOR;
    return catalog->threads.count > 2 && !parts->kept_in_one_area ? HT_ADVISE_FEWER_ARENAS : HT_ADVISE_TRIM;
}

static ht_rss_advice advice_on(const ht_rss_parts *parts, const ht_pass *pass)
{
    static const ht_rss_advice by_part[HT_RSS_PART_COUNT] = {
        [HT_RSS_LIVE] = HT_ADVISE_SITES,         [HT_RSS_PADDING] = HT_ADVISE_LARGER_BLOCKS,
        [HT_RSS_PINNED] = HT_ADVISE_POOLS,       [HT_RSS_FILES] = HT_ADVISE_FILES,
        [HT_RSS_STACKS] = HT_ADVISE_STACKS,      [HT_RSS_GLOBALS] = HT_ADVISE_GLOBALS,
        [HT_RSS_UNEXPLAINED] = HT_ADVISE_UNKNOWN};
    ht_rss_part part = parts->largest;
    if (part == HT_RSS_FILES &&
        parts->sample.shared_bytes > ht_max(parts->bytes[part] / 2, LEAST_ADVISED_BYTES))
        return HT_ADVISE_SHARED_MEMORY;
    if (parts->bytes[part] < (part == HT_RSS_FILES ? LEAST_ADVISED_FILE_BYTES : LEAST_ADVISED_BYTES))
        return HT_ADVISE_NOTHING;
    bool is_unused =
        part == HT_RSS_KEPT || part == HT_RSS_PINNED || (part == HT_RSS_UNEXPLAINED && !parts->located);
    uint64_t half = parts->bytes[part] / 2,
             used = parts->bytes[HT_RSS_LIVE] + parts->bytes[HT_RSS_PADDING] + parts->bytes[HT_RSS_MAPPED];
    if ((is_unused || part == HT_RSS_MAPPED) && parts->sample.lazy_bytes > half)
        return HT_ADVISE_LAZY_FREE;
    /* Only memory that no block ever used is there because of huge pages. */
    if (is_unused && part != HT_RSS_PINNED && parts->sample.huge_bytes > used + half &&
        pass->whole.peak_bytes < parts->rss_bytes / 2)
        return HT_ADVISE_HUGE_PAGES;
    if (part == HT_RSS_MAPPED)
        return advice_on_mappings(parts, pass->catalog);
    if (part == HT_RSS_KEPT)
        return advice_on_kept(parts, pass->catalog);
    return part == HT_RSS_UNEXPLAINED && !parts->located ? advice_on_rest(parts, pass) : by_part[part];
}

ht_rss_parts ht_rss_finder_conclude(ht_rss_finder *finder, ht_frag *frag)
{
    for (size_t i = 0; i < HT_COUNT(finder->moments); i++)
        if (!finder->moments[i].taken)
            free(finder->moments[i].pages.has_held);
    bool has_peak = finder->moments[AT_PEAK].taken;
    size_t which = has_peak && (frag->in_shutdown || !finder->moments[AT_MOMENT].taken) ? AT_PEAK : AT_MOMENT;
    if (!finder->moments[which].taken)
        return (ht_rss_parts){0};
    ht_rss_parts parts = finder->moments[which].parts;
    const ht_catalog *catalog = finder->pass->catalog;
    const ht_space_figures *mapped = ht_space_list_find(&catalog->spaces, HT_MMAP_SPACE);
    if (parts.bytes[HT_RSS_FILES] && !ht_rss_is_negligible(&parts, parts.sample.shared_bytes))
        parts.shared_sites = ht_bytes_by_site(&catalog->shared_mappings, finder->pass->namer);
    if (mapped)
        parts.mapped_sites = ht_bytes_by_site(parts.located ? &finder->moments[which].pages.residency->mapped
                                                            : &mapped->at_peak,
                                              finder->pass->namer);
    for (ht_rss_part part = 0; part < HT_RSS_PART_COUNT; part++)
        if (parts.bytes[part] > parts.bytes[parts.largest])
            parts.largest = part;
    if (parts.at_peak && parts.rss_bytes < catalog->peak_rss - catalog->peak_rss / ALIKE_PARTS)
        parts.spike_bytes = catalog->peak_rss;
    parts.advice =
        which == AT_MOMENT && frag->in_shutdown ? HT_ADVISE_NOTHING : advice_on(&parts, finder->pass);
    drop_negligible(frag, &parts);
    return parts;
}

void ht_rss_parts_release(ht_rss_parts *parts)
{
    free(parts->mapped_sites.items);
    free(parts->shared_sites.items);
}
