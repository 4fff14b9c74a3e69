#include "tools/support/memory_facts.h"

#include <stdlib.h>
#include <string.h>

#include "tools/support/strings.h"

void ht_space_list_release(ht_space_list *spaces)
{
    for (size_t i = 0; i < spaces->count; i++) {
        free(spaces->items[i].name);
        free(spaces->items[i].at_peak.items);
        free(spaces->items[i].levels.items);
    }
    free(spaces->items);
    *spaces = (ht_space_list){0};
}

const ht_space_figures *ht_space_list_find(const ht_space_list *spaces, const char *name)
{
    for (size_t i = 0; i < spaces->count; i++)
        if (strcmp(spaces->items[i].name, name) == 0)
            return &spaces->items[i];
    return NULL;
}

bool ht_is_replacement_allocator(const char *path)
{
    const char *name = path ? basename(path) : "";
    return *name && !ht_starts_with(name, "libc.so") && !ht_starts_with(name, "libc-2");
}

void ht_residency_release(ht_residency *residency)
{
    free(residency->areas.items);
    free(residency->runs.items);
    free(residency->mapped.items);
}

double ht_residency_count(ht_residency_cursor *cursor, uint64_t start, uint64_t end, double by_area[])
{
    const ht_residency *residency = cursor->residency;
    double sum = 0;
    for (; cursor->run < residency->runs.count; cursor->run++) {
        ht_resident_run run = residency->runs.items[cursor->run];
        while (residency->areas.items[cursor->area].end_run <= cursor->run)
            cursor->area++;
        uint64_t from = ht_max(start, run.start), to = ht_min(end, run.end);
        double bytes = from < to ? (double)(to - from) * residency->areas.items[cursor->area].density : 0;
        by_area[cursor->area] += bytes;
        sum += bytes;
        if (run.end > end)
            break;
    }
    return sum;
}
