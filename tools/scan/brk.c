#include "tools/scan/brk.h"

#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 16, HEADER_SIZE = 16, LEAST_CHUNK = 32, PREVIOUS_IN_USE = 1, START_BRK_FIELD = 47 };

/* Without address randomisation, the kernel may list the program's zeroed variables as part of the heap. */
static uint64_t start_of_brk(pid_t task)
{
    char line[2048] = "";
    FILE *stat = ht_task_open(task, "stat");
    if (stat) {
        line[fread(line, 1, sizeof line - 1, stat)] = '\0';
        fclose(stat);
    }
    const char *field = strrchr(line, ')');
    for (int number = 2; field && number < START_BRK_FIELD; number++)
        field = strchr(field + 1, ' ');
    return field ? strtoull(field, NULL, 10) : 0;
}

static void start_chain(ht_brk_walk *walk, uint64_t chunk)
{
    walk->next = chunk;
    *HT_PUSH(walk->chains) = (ht_area){chunk, chunk};
}

ht_brk_walk ht_brk_walk_of(const ht_target *target, const ht_ledger *ledger)
{
    ht_brk_walk walk = {.ledger = ledger, .area.start = ht_round_up(start_of_brk(target->task), ALIGNMENT)};
    for (size_t i = 0; i < target->mappings.count; i++) {
        const ht_target_mapping *mapping = &target->mappings.items[i];
        if (strcmp(mapping->path, "[heap]") == 0)
            walk.area = (ht_area){walk.area.start ? walk.area.start : mapping->area.start, mapping->area.end};
    }
    if (walk.area.end)
        start_chain(&walk, walk.area.start);
    return walk;
}

/* A header is the size of the chunk before, if that is free, and then its own. Returns 0 for anything else,
 * as for the fence that glibc leaves before memory that is not its own. */
static uint64_t size_of_chunk(const ht_brk_walk *walk, uint64_t chunk, const uint64_t header[2])
{
    uint64_t size = header[1] & ~(uint64_t)PREVIOUS_IN_USE;
    bool follows = header[1] & PREVIOUS_IN_USE || header[0] == walk->last_size;
    return follows && size % ALIGNMENT == 0 && size >= LEAST_CHUNK && size <= walk->area.end - chunk ? size
                                                                                                     : 0;
}

void ht_brk_walk_page(ht_brk_walk *walk, uint64_t address, const uint64_t words[])
{
    if (address + HT_SNAPSHOT_PAGE <= walk->area.start || address >= walk->area.end)
        return;
    if (walk->next < address)
        walk->next = 0;
    for (uint64_t chunk = ht_max(walk->next, address); chunk < address + HT_SNAPSHOT_PAGE;) {
        uint64_t size = size_of_chunk(walk, chunk, words + (chunk - address) / sizeof *words);
        /* A broken chain goes on at the next live block. */
        if (size && !walk->next && ht_map_find(&walk->ledger->blocks, chunk + HEADER_SIZE) != HT_NO_ID)
            start_chain(walk, chunk);
        if (size && walk->next) {
            walk->last_size = size;
            walk->chains.items[walk->chains.count - 1].end = walk->next = chunk += size;
        } else {
            walk->next = 0;
            chunk += ALIGNMENT;
        }
    }
}
