#include "tools/scan/areas.h"

#include "tools/support/sort.h"

#include <stdlib.h>

void ht_areas_add(ht_areas *areas, uint64_t start, uint64_t end)
{
    if (start < end)
        *HT_PUSH(*areas) = (ht_area){start, end};
}

void ht_areas_merge(ht_areas *areas)
{
    if (areas->count == 0)
        return;
    HT_SORT_BY(*areas, start);
    ht_area *last = areas->items;
    for (size_t i = 1; i < areas->count; i++) {
        if (areas->items[i].start <= last->end)
            last->end = ht_max(last->end, areas->items[i].end);
        else
            *++last = areas->items[i];
    }
    areas->count = (size_t)(last - areas->items) + 1;
}

size_t ht_areas_from(const ht_areas *areas, uint64_t address)
{
    size_t first = 0;
    for (size_t past = areas->count; first < past;) {
        size_t middle = (first + past) / 2;
        if (areas->items[middle].end > address)
            past = middle;
        else
            first = middle + 1;
    }
    return first;
}

size_t ht_areas_find(const ht_areas *areas, uint64_t address)
{
    size_t at = ht_areas_from(areas, address);
    return at < areas->count && areas->items[at].start <= address ? at : areas->count;
}

void ht_areas_add_inside(ht_areas *out, ht_area area, const ht_areas *areas)
{
    for (size_t i = ht_areas_from(areas, area.start); i < areas->count && areas->items[i].start < area.end;
         i++)
        ht_areas_add(out, ht_max(area.start, areas->items[i].start), ht_min(area.end, areas->items[i].end));
}

void ht_areas_add_outside(ht_areas *out, ht_area area, const ht_areas *areas)
{
    for (size_t i = ht_areas_from(areas, area.start); i < areas->count && areas->items[i].start < area.end;
         i++) {
        ht_areas_add(out, area.start, areas->items[i].start);
        area.start = areas->items[i].end;
    }
    ht_areas_add(out, area.start, area.end);
}
