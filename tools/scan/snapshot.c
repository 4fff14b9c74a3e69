#include "tools/scan/snapshot.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "core/trace/chunks.h"
#include "tools/support/strings.h"

/* A piece stays in the processor's cache between the copy and the sifting. */
enum { PAGE_WORDS = HT_SNAPSHOT_PAGE / sizeof(uint64_t), PIECE_PAGES = 64, PAGEMAP_ENTRIES = 8192 };

#define PAGE_PRESENT (UINT64_C(1) << 63)
#define PAGE_SWAPPED (UINT64_C(1) << 62)
#define PAGE_OF_FILE (UINT64_C(1) << 61)
#define PAGE_GUARD (UINT64_C(1) << 58)

typedef struct {
    ht_snapshot *snapshot;
    const ht_target *target;
    int pagemap;
    ht_area heap; /* no block lies outside it */
    uint64_t entries[PAGEMAP_ENTRIES];
    uint64_t piece[PIECE_PAGES][PAGE_WORDS];
} copier;

static void sift_page(copier *self, uint64_t address, const uint64_t words[PAGE_WORDS])
{
    enum { DESCRIPTOR_ALIGNMENT_WORDS = 8 };
    ht_snapshot *snapshot = self->snapshot;
    if (!ht_region_reserve(&snapshot->values, (snapshot->value_count + PAGE_WORDS) * sizeof *words))
        ht_out_of_memory();
    ht_snapshot_page page = {.address = address, .first_value = snapshot->value_count};
    uint64_t *values = snapshot->values.base, low = self->heap.start, width = self->heap.end - low;
    size_t count = snapshot->value_count;
    for (size_t mask = 0; mask < HT_PAGE_MASKS; mask++) {
        uint64_t kept = 0;
#pragma GCC unroll 64
        for (size_t bit = 0; bit < 64; bit++) {
            uint64_t word = words[64 * mask + bit], keeps = word - low < width;
            values[count] = word;
            count += keeps;
            kept |= keeps << bit;
        }
        page.kept[mask] = kept;
    }
    if (count == snapshot->value_count)
        return;
    snapshot->value_count = count;
    *HT_PUSH(snapshot->pages) = page;
    for (size_t i = 0; i < PAGE_WORDS; i += DESCRIPTOR_ALIGNMENT_WORDS)
        if (words[i] == address + i * sizeof *words && words[i + 2] == words[i])
            *HT_PUSH(snapshot->descriptors) = words[i];
}

static void copy_pages(copier *self, uint64_t address, size_t count)
{
    for (size_t at = 0; at < count;) {
        size_t wanted = ht_min(count - at, PIECE_PAGES);
        size_t got = ht_target_read(self->target, address + at * HT_SNAPSHOT_PAGE, self->piece,
                                    wanted * HT_SNAPSHOT_PAGE) /
                     HT_SNAPSHOT_PAGE;
        for (size_t i = 0; i < got; i++, at++)
            sift_page(self, address + at * HT_SNAPSHOT_PAGE, self->piece[i]);
        self->snapshot->has_holes |= got < wanted;
        at += got < wanted;
    }
}

/* A private page that is still the file's has never been written. */
static bool may_hold_pointers(uint64_t entry, bool shared)
{
    return entry & (PAGE_PRESENT | PAGE_SWAPPED) && !(entry & PAGE_GUARD) &&
           (shared || !(entry & PAGE_OF_FILE));
}

static bool copy_area(copier *self, ht_area area, bool shared)
{
    for (uint64_t page = area.start / HT_SNAPSHOT_PAGE, end = area.end / HT_SNAPSHOT_PAGE; page < end;) {
        size_t count = ht_min(end - page, PAGEMAP_ENTRIES);
        if (!ht_read_at(self->pagemap, self->entries, count * sizeof(uint64_t), page * sizeof(uint64_t)))
            return false;
        for (size_t first = 0, past; first < count; first = past + 1) {
            for (past = first; past < count && may_hold_pointers(self->entries[past], shared);)
                past++;
            copy_pages(self, (page + first) * HT_SNAPSHOT_PAGE, past - first);
        }
        page += count;
    }
    return true;
}

/* Reading a device's memory can have effects. */
static bool is_worth_reading(const ht_target_mapping *mapping)
{
    const char *path = mapping->path;
    bool special = ht_starts_with(path, "[v") || ht_starts_with(path, "anon_inode:") ||
                   ht_starts_with(path, "/sys/") ||
                   (ht_starts_with(path, "/dev/") && !ht_starts_with(path, "/dev/zero") &&
                    !ht_starts_with(path, "/dev/shm/") && !ht_starts_with(path, "/dev/hugepages/"));
    return mapping->readable && !special && (mapping->writable || !mapping->shared);
}

static ht_area area_of_heap(const ht_target *target)
{
    ht_area heap = {UINT64_MAX, 0};
    for (size_t i = 0; i < target->mappings.count; i++) {
        const ht_target_mapping *mapping = &target->mappings.items[i];
        if (!ht_starts_with(mapping->path, "[v"))
            heap = (ht_area){ht_min(heap.start, mapping->area.start), mapping->area.end};
    }
    return heap;
}

bool ht_snapshot_take(ht_snapshot *snapshot, const ht_target *target, const ht_areas *skipped,
                      ht_error *error)
{
    FILE *pagemap = ht_task_open(target->task, "pagemap");
    if (!pagemap)
        return ht_fail(error, "/proc/%d/pagemap: %s", target->task, strerror(errno));
    copier *self = ht_alloc(1, sizeof *self);
    self->snapshot = snapshot;
    self->target = target;
    self->pagemap = fileno(pagemap);
    self->heap = area_of_heap(target);
    ht_areas parts = {0};
    bool alive = true;
    for (size_t i = 0; i < target->mappings.count; i++) {
        const ht_target_mapping *mapping = &target->mappings.items[i];
        parts.count = 0;
        if (is_worth_reading(mapping))
            ht_areas_add_outside(&parts, mapping->area, skipped);
        for (size_t part = 0; part < parts.count && alive; part++)
            alive = copy_area(self, parts.items[part], mapping->shared);
    }
    free(parts.items);
    free(self);
    fclose(pagemap);
    return alive || ht_fail(error, "it has ended");
}

void ht_snapshot_release(ht_snapshot *snapshot)
{
    free(snapshot->pages.items);
    free(snapshot->descriptors.items);
    ht_region_release(&snapshot->values);
}

/* The first page from `first` on that ends after `address`, or the count. */
static size_t find_page(const ht_snapshot *snapshot, uint64_t address, size_t first)
{
    const ht_snapshot_page *pages = snapshot->pages.items;
    size_t count = snapshot->pages.count;
    for (size_t step = 1; first < count && pages[first].address + HT_SNAPSHOT_PAGE <= address;) {
        bool leaps = first + step < count && pages[first + step].address <= address;
        first += leaps ? step : 1;
        step = leaps ? 2 * step : 1;
    }
    return first;
}

size_t ht_snapshot_rank(const ht_snapshot *snapshot, uint64_t address, size_t *page)
{
    *page = find_page(snapshot, address, *page);
    if (*page == snapshot->pages.count)
        return snapshot->value_count;
    const ht_snapshot_page *found = &snapshot->pages.items[*page];
    size_t rank = found->first_value;
    size_t word = (address - ht_min(address, found->address)) / sizeof(uint64_t);
    for (size_t mask = 0; mask < word / 64; mask++)
        rank += (size_t)__builtin_popcountll(found->kept[mask]);
    return rank + (size_t)__builtin_popcountll(found->kept[word / 64] & ((UINT64_C(1) << word % 64) - 1));
}

uint64_t ht_snapshot_word(const ht_snapshot *snapshot, uint64_t address)
{
    size_t page = 0, rank = ht_snapshot_rank(snapshot, address, &page);
    bool kept = ht_snapshot_rank(snapshot, address + sizeof(uint64_t), &page) > rank;
    return kept ? ht_snapshot_value(snapshot, rank) : 0;
}
