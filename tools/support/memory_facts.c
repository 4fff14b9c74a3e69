#include "tools/support/memory_facts.h"

#include <stdlib.h>
#include <string.h>

#include "tools/support/strings.h"

static int by_stack(const void *left, const void *right)
{
    const ht_stack_bytes *a = left, *b = right;
    return (a->stack > b->stack) - (a->stack < b->stack);
}

void ht_bytes_by_stack_join(ht_bytes_by_stack *list)
{
    if (list->count == 0)
        return;
    qsort(list->items, list->count, sizeof *list->items, by_stack);
    size_t last = 0;
    for (size_t i = 1; i < list->count; i++) {
        if (list->items[i].stack == list->items[last].stack)
            list->items[last].bytes += list->items[i].bytes;
        else
            list->items[++last] = list->items[i];
    }
    list->count = last + 1;
}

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
