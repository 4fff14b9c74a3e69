#include "tools/input/spaces/residency.h"

#include <stdlib.h>

#include "core/calls/stack.h"

#define ADDRESS_LIMIT (UINT64_C(1) << 57)

/* The address that lies the next number of pages after `from`. */
static uint64_t get_address(ht_bytes_cursor *in, uint64_t from, uint64_t page_size)
{
    uint64_t pages = ht_get_number(in);
    in->failed |= pages > (ADDRESS_LIMIT - from) / page_size;
    return in->failed ? from : from + pages * page_size;
}

/* Returns where it ends. */
static uint64_t read_area(ht_bytes_cursor *in, uint64_t after, uint64_t page_size, ht_residency *residency)
{
    uint32_t kind = ht_get_bounded(in, UINT32_MAX);
    ht_resident_area area = {.start = get_address(in, after, page_size),
                             .kind = kind <= HT_AREA_DATA ? (ht_area_kind)kind : HT_AREA_ANONYMOUS,
                             .first_run = residency->runs.count};
    area.end = get_address(in, area.start, page_size);
    uint64_t run_bytes = 0;
    for (ht_resident_run run = {.end = area.start}; !in->failed;) {
        run.start = get_address(in, run.end, page_size);
        run.end = get_address(in, run.start, page_size);
        in->failed |= run.end > area.end;
        if (run.end == run.start)
            break;
        *HT_PUSH(residency->runs) = run;
        run_bytes += run.end - run.start;
    }
    area.end_run = residency->runs.count;
    area.resident_bytes = get_address(in, 0, page_size);
    in->failed |= area.resident_bytes > run_bytes;
    area.density = (double)area.resident_bytes / (double)ht_max(run_bytes, 1);
    residency->anonymous_bytes += area.resident_bytes;
    *HT_PUSH(residency->areas) = area;
    return area.end;
}

static void find_mappings(ht_residency *residency, ht_mappings *mappings)
{
    double *by_area = ht_alloc(residency->areas.count + 1, sizeof *by_area);
    ht_residency_cursor cursor = {.residency = residency};
    ht_ranges_seek(mappings->ranges, 0);
    for (ht_range range; (range = ht_ranges_next(mappings->ranges)).end;) {
        const ht_block *block = ht_space_block(mappings->space, range.start);
        uint64_t bytes = (uint64_t)ht_residency_count(&cursor, range.start, range.end, by_area);
        /* Pages that were closed with PROT_NONE are no block any more, but stay resident. */
        if (bytes)
            *HT_PUSH(residency->mapped) = (ht_stack_bytes){block ? block->stack : HT_NO_STACK, bytes};
    }
    for (size_t i = 0; i < residency->areas.count; i++)
        residency->areas.items[i].mapped_bytes = (uint64_t)by_area[i];
    free(by_area);
}

bool ht_residency_read(ht_bytes_cursor payload, ht_mappings *mappings, ht_residency *residency)
{
    *residency = (ht_residency){.event = ht_get_number(&payload)};
    residency->time_ms = ht_get_number(&payload);
    residency->file_bytes = ht_get_number(&payload);
    uint64_t page_size = ht_get_number(&payload), areas = ht_get_number(&payload);
    payload.failed |= page_size == 0 || residency->file_bytes > ADDRESS_LIMIT;
    for (uint64_t end = 0; areas-- && !payload.failed;)
        end = read_area(&payload, end, page_size, residency);
    if (!payload.failed)
        find_mappings(residency, mappings);
    return !payload.failed;
}
