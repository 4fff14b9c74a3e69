#include "tools/scan/page_table.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#include "core/trace/chunks.h"

enum { ENTRIES_AT_ONCE = 2048, REGIONS_AT_ONCE = 256, LARGE_AREA = 64 << 20 };

#define PAGE_PRESENT (UINT64_C(1) << 63)
#define PAGE_SWAPPED (UINT64_C(1) << 62)
#define PAGE_OF_FILE (UINT64_C(1) << 61)
#define PAGE_GUARD (UINT64_C(1) << 58)

/* The argument of the kernel's PAGEMAP_SCAN, which older headers lack. */
typedef struct {
    uint64_t size, flags, start, end, walk_end, regions, region_count, max_pages;
    uint64_t inverted, all_of, any_of, returned;
} scan_request;

enum { IS_PRESENT = 1 << 3, IS_SWAPPED = 1 << 4 };

bool ht_page_table_open(ht_page_table *table, const ht_target *target, ht_error *error)
{
    *table = (ht_page_table){.target = target, .pagemap = ht_task_open(target->task, "pagemap")};
    return table->pagemap || ht_fail(error, "/proc/%d/pagemap: %s", target->task, strerror(errno));
}

void ht_page_table_close(ht_page_table *table)
{
    fclose(table->pagemap);
    ht_vmas_release(&table->details);
}

/* NULL if smaps cannot be read. The process is stopped, so both files list the same mappings. */
static const ht_vma *details_of(ht_page_table *table, const ht_target_mapping *mapping)
{
    FILE *smaps = table->details.count ? NULL : ht_task_open(table->target->task, "smaps");
    if (smaps) {
        table->details = ht_smaps_read(smaps);
        fclose(smaps);
    }
    size_t at = (size_t)(mapping - table->target->mappings.items);
    const ht_vma *vma = at < table->details.count ? &table->details.items[at] : NULL;
    return vma && vma->start == mapping->area.start ? vma : NULL;
}

bool ht_page_table_may_write(ht_page_table *table, const ht_target_mapping *mapping)
{
    const ht_vma *vma = mapping->writable ? NULL : details_of(table, mapping);
    return !vma || vma->may_write;
}

/* Adds the parts that have pages at all, and returns what the kernel could not tell of. */
static ht_area skip_holes(const ht_page_table *table, ht_area area, ht_areas *parts)
{
    struct {
        uint64_t start, end, categories;
    } regions[REGIONS_AT_ONCE] = {0};
    while (area.start < area.end) {
        scan_request request = {.size = sizeof request,
                                .start = area.start,
                                .end = area.end,
                                .regions = (uintptr_t)regions,
                                .region_count = HT_COUNT(regions),
                                .any_of = IS_PRESENT | IS_SWAPPED};
        int count = ioctl(fileno(table->pagemap), _IOWR('f', 16, scan_request), &request);
        if (count < 0 || request.walk_end <= area.start)
            break;
        for (int i = 0; i < count; i++)
            ht_areas_add(parts, regions[i].start, regions[i].end);
        area.start = request.walk_end;
    }
    return area;
}

static bool is_only_reserved(ht_page_table *table, const ht_target_mapping *mapping)
{
    const ht_vma *vma = mapping->inode ? NULL : details_of(table, mapping);
    return vma && !vma->resident_bytes && !vma->swapped_bytes;
}

/* A private page that is still the file's has never been written. */
static bool may_be_written(uint64_t entry, bool shared)
{
    return entry & (PAGE_PRESENT | PAGE_SWAPPED) && !(entry & PAGE_GUARD) &&
           (shared || !(entry & PAGE_OF_FILE));
}

static bool read_entries(const ht_page_table *table, ht_area area, bool shared, ht_areas *used)
{
    uint64_t entries[ENTRIES_AT_ONCE];
    for (uint64_t page = area.start / HT_SNAPSHOT_PAGE, end = area.end / HT_SNAPSHOT_PAGE; page < end;) {
        size_t count = ht_min(end - page, HT_COUNT(entries));
        if (!ht_read_at(fileno(table->pagemap), entries, count * sizeof *entries, page * sizeof *entries))
            return false;
        for (size_t first = 0, past; first < count; first = past + 1) {
            for (past = first; past < count && may_be_written(entries[past], shared);)
                past++;
            ht_areas_add(used, (page + first) * HT_SNAPSHOT_PAGE, (page + past) * HT_SNAPSHOT_PAGE);
        }
        page += count;
    }
    return true;
}

bool ht_page_table_find(ht_page_table *table, const ht_target_mapping *mapping, ht_area area, ht_areas *used)
{
    if (area.end - area.start < LARGE_AREA)
        return read_entries(table, area, mapping->shared, used);
    ht_areas parts = {0};
    ht_area rest = skip_holes(table, area, &parts);
    if (rest.start < rest.end && !is_only_reserved(table, mapping))
        *HT_PUSH(parts) = rest;
    ht_areas_merge(&parts);
    bool alive = true;
    for (size_t i = 0; i < parts.count && alive; i++)
        alive = read_entries(table, parts.items[i], mapping->shared, used);
    free(parts.items);
    return alive;
}
