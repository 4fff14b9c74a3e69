#include "tools/scan/allocators.h"

#include <stdlib.h>
#include <string.h>

#include "tools/scan/stacks.h"
#include "tools/support/scan_result.h"
#include "tools/support/strings.h"

typedef enum { GLIBC, JEMALLOC, TCMALLOC, MIMALLOC, UNKNOWN } allocator;

enum { GLIBC_HEAP_SIZE = 64 << 20, GLIBC_HEAP_HEADER_MAX = 64, JEMALLOC_BASE_ALIGNMENT = 2 << 20 };

static allocator allocator_of(const ht_target *target)
{
    static const char *const names[] = {
        [JEMALLOC] = "libjemalloc", [TCMALLOC] = "libtcmalloc", [MIMALLOC] = "libmimalloc"};
    if (target->guide.allocator.image.start == target->guide.libc.image.start)
        return GLIBC;
    const ht_target_mapping *mapping = ht_target_mapping_at(target, target->guide.allocator.image.start);
    for (allocator kind = JEMALLOC; mapping && kind < UNKNOWN; kind++)
        if (ht_starts_with(basename(mapping->path), names[kind]))
            return kind;
    return UNKNOWN;
}

/* jemalloc keeps the address of every slab, which is that of its first block, in "base" blocks. Each starts
 * with its size, the next one, some flags, and where its unused part begins. */
static void exclude_jemalloc_bases(ht_capture *capture)
{
    for (size_t i = 0; i < capture->snapshot.pages.count; i++) {
        uint64_t start = capture->snapshot.pages.items[i].address, header[4];
        if (start % JEMALLOC_BASE_ALIGNMENT == 0 &&
            ht_target_read(&capture->target, start, header, sizeof header) == sizeof header &&
            (header[0] | header[1]) % JEMALLOC_BASE_ALIGNMENT == 0 && header[0] <= UINT32_MAX &&
            header[3] - start - 1 < header[0])
            ht_areas_add(&capture->no_roots, start, start + header[0]);
    }
}

void ht_exclude_allocator_tables(ht_capture *capture)
{
    allocator kind = allocator_of(&capture->target);
    if (kind != GLIBC && kind != UNKNOWN)
        ht_exclude_tls(capture, &capture->target.guide.allocator);
    if (kind == JEMALLOC)
        exclude_jemalloc_bases(capture);
}

/* A heap of a thread's arena is aligned to its greatest size, and starts with a pointer to the arena. That
 * lies just after the header of the arena's first heap. */
static bool is_glibc_heap(const ht_snapshot *snapshot, uint64_t start)
{
    uint64_t arena = ht_snapshot_word(snapshot, start), first = ht_round_down(arena, GLIBC_HEAP_SIZE);
    return arena > first && arena - first <= GLIBC_HEAP_HEADER_MAX &&
           ht_snapshot_word(snapshot, first) == arena;
}

static ht_areas find_glibc_heaps(const ht_capture *capture)
{
    ht_areas heaps = {0};
    for (size_t i = 0; i < capture->brk.chains.count; i++)
        ht_areas_add(&heaps, capture->brk.chains.items[i].start, capture->brk.chains.items[i].end);
    for (size_t i = 0; i < capture->snapshot.pages.count; i++) {
        uint64_t start = capture->snapshot.pages.items[i].address;
        if (start % GLIBC_HEAP_SIZE == 0 && is_glibc_heap(&capture->snapshot, start))
            ht_areas_add(
                &heaps, start,
                ht_min(start + GLIBC_HEAP_SIZE, ht_target_mapping_at(&capture->target, start)->area.end));
    }
    ht_areas_merge(&heaps);
    return heaps;
}

/* Rounds outwards to `unit`. Neighbours mostly come one after the other. */
static void add_rounded(ht_areas *areas, uint64_t start, uint64_t size, uint64_t unit)
{
    ht_area area = {ht_round_down(start, unit), ht_round_up(start + ht_max(size, 1), unit)};
    ht_area *last = areas->count ? &areas->items[areas->count - 1] : NULL;
    if (last && area.start >= last->start && area.start <= last->end)
        last->end = ht_max(last->end, area.end);
    else
        *HT_PUSH(*areas) = area;
}

/* Where blocks are or were. */
static ht_areas find_used_memory(const ht_capture *capture, const ht_blocks *blocks, uint64_t unit)
{
    ht_areas used = {0};
    for (uint32_t i = 0; i < blocks->count; i++)
        add_rounded(&used, blocks->items[i].address, blocks->items[i].size, unit);
    for (uint32_t id = 0; id < capture->freed.id_limit; id++) {
        const ht_freed_block *freed = ht_map_record(&capture->freed, id);
        add_rounded(&used, freed->address, freed->size, unit);
    }
    ht_areas_merge(&used);
    return used;
}

/* mimalloc unmaps what it no longer needs, and the program may have mapped that place since. */
static ht_areas find_other_heaps(const ht_target *target, const ht_blocks *blocks, const ht_areas *used,
                                 bool unmaps)
{
    ht_areas heaps = {0};
    uint32_t block = 0;
    for (size_t i = 0; i < target->mappings.count; i++) {
        ht_area area = target->mappings.items[i].area;
        while (block < blocks->count && blocks->items[block].address < area.start)
            block++;
        size_t first_used = ht_areas_from(used, area.start);
        if (unmaps ? block < blocks->count && blocks->items[block].address < area.end
                   : first_used < used->count && used->items[first_used].start < area.end)
            *HT_PUSH(heaps) = area;
    }
    return heaps;
}

static bool has_unknown_blocks(const ht_trace *trace)
{
    const ht_catalog *catalog = ht_trace_catalog(trace);
    return catalog->process.forked || catalog->process.attached || catalog->unseen_allocator ||
           catalog->unrecorded || ht_trace_ledger(trace)->totals.unknown_frees;
}

/* Blocks that the trace lacks can lie anywhere between those that it knows, so then all of that counts. */
ht_heap_memory ht_exclude_freed_memory(ht_capture *capture, const ht_blocks *blocks)
{
    allocator kind = allocator_of(&capture->target);
    bool unknown_blocks = has_unknown_blocks(capture->trace), replaced = kind != GLIBC && kind != UNKNOWN;
    ht_heap_memory memory = {.doubts = (unknown_blocks ? HT_SCAN_UNKNOWN_BLOCKS : 0U) |
                                       (kind == UNKNOWN ? HT_SCAN_UNKNOWN_ALLOCATOR : 0U)};
    ht_areas used = find_used_memory(capture, blocks, unknown_blocks ? sizeof(uint64_t) : HT_SNAPSHOT_PAGE);
    ht_areas heaps = replaced ? find_other_heaps(&capture->target, blocks, &used, kind == MIMALLOC)
                              : find_glibc_heaps(capture);
    for (size_t i = 0; i < heaps.count; i++) {
        ht_areas_add_inside(&capture->no_roots, heaps.items[i], &used);
        if (replaced && !unknown_blocks)
            ht_areas_add_outside(&memory.unclaimed, heaps.items[i], &used);
    }
    free(used.items);
    if (replaced) {
        free(heaps.items);
        memory.replacement = capture->target.guide.allocator.image;
    } else {
        memory.glibc_heaps = heaps;
    }
    return memory;
}

/* tcmalloc makes a few objects for itself with `new`. Without a stack, any block may be one. */
static bool is_made_by(const ht_catalog *catalog, uint32_t stack, ht_area module)
{
    for (uint32_t frame = stack; frame >= HT_FIRST_FRAME; frame = catalog->frames.items[frame].caller)
        if (ht_area_holds(module, catalog->frames.items[frame].address))
            return true;
    return stack < HT_FIRST_FRAME;
}

/* The header of glibc's next chunk overlaps a block's last 8 bytes. */
static bool is_chunk_pointer(const ht_capture *capture, const ht_heap_memory *heap, uint64_t address,
                             uint64_t value, const ht_scanned_block *block)
{
    enum { ALIGNMENT = 16, OVERLAP = 8 };
    if (value == block->address || value % ALIGNMENT || ht_block_end(block) - value > OVERLAP)
        return false;
    if (ht_area_holds(capture->target.guide.libc.image, address))
        return heap->glibc_heaps.count > 0;
    /* In a heap with blocks that the trace lacks, the word may be the program's. */
    return !(heap->doubts & HT_SCAN_UNKNOWN_BLOCKS) &&
           ht_areas_find(&heap->glibc_heaps, address) < heap->glibc_heaps.count;
}

bool ht_is_allocators_pointer(const ht_capture *capture, const ht_heap_memory *heap, uint64_t address,
                              uint64_t value, const ht_scanned_block *block)
{
    if (ht_area_holds(heap->replacement, address))
        return !block || !is_made_by(ht_trace_catalog(capture->trace), block->stack, heap->replacement);
    return block && is_chunk_pointer(capture, heap, address, value, block);
}
