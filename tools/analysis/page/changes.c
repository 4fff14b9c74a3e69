#include "tools/analysis/page/changes.h"

#include <stdlib.h>
#include <string.h>

_Static_assert(sizeof(ht_span_change_key) == sizeof(uint64_t), "it is the key of the map");

ht_span_changes ht_span_changes_of(uint32_t owner_count, const uint32_t parents[], uint32_t most_records)
{
    uint32_t *heirs = ht_alloc(owner_count, sizeof *heirs);
    for (uint32_t owner = 0; owner < owner_count; owner++)
        heirs[owner] = owner;
    return (ht_span_changes){
        ht_map_of(sizeof(ht_span_change)), most_records, owner_count, owner_count, heirs, parents, {0}};
}

void ht_span_changes_release(ht_span_changes *changes)
{
    ht_map_clear(&changes->records);
    free(changes->heirs);
}

static uint64_t *figures_of(ht_span_changes *changes, ht_span_change_key key)
{
    key.owner = changes->heirs[key.owner];
    if (key.owner == HT_NO_ID)
        return NULL;
    uint64_t packed;
    memcpy(&packed, &key, sizeof packed);
    /* Records are never removed, so an id that is out of date is beyond their count, or has another key. */
    uint32_t *recent = &changes->recent[packed * HT_GOLDEN >> (64 - HT_RECENT_CHANGES_BITS)];
    if (*recent >= changes->records.count ||
        *(const uint64_t *)ht_map_record(&changes->records, *recent) != packed)
        *recent = ht_map_id(&changes->records, packed);
    return ((ht_span_change *)ht_map_record(&changes->records, *recent))->figures;
}

static void add_records(ht_span_changes *changes, const ht_map *records)
{
    for (uint32_t id = 0; id < records->count; id++) {
        const ht_span_change *change = ht_map_record(records, id);
        uint64_t *sums = figures_of(changes, change->key);
        for (unsigned figure = 0; sums && figure < HT_CHANGE_FIGURES; figure++)
            sums[figure] += change->figures[figure];
    }
}

void ht_span_changes_keep(ht_span_changes *changes, uint32_t owners)
{
    if (owners >= changes->kept_owners)
        return;
    changes->kept_owners = owners;
    for (uint32_t owner = owners; owner < changes->owner_count; owner++)
        changes->heirs[owner] = changes->parents ? changes->heirs[changes->parents[owner]] : HT_NO_ID;
    ht_map old = changes->records;
    changes->records = ht_map_of(sizeof(ht_span_change));
    add_records(changes, &old);
    ht_map_clear(&old);
}

static void make_room(ht_span_changes *changes)
{
    while (changes->records.count >= changes->most_records && changes->kept_owners > 1)
        ht_span_changes_keep(changes, changes->kept_owners - 1 - changes->kept_owners / 8);
}

uint64_t *ht_span_changes_at(ht_span_changes *changes, ht_span_change_key key)
{
    make_room(changes);
    return figures_of(changes, key);
}

ht_span_changes ht_span_changes_within(const ht_span_changes *changes, uint32_t owners, uint32_t most_records)
{
    ht_span_changes copy = ht_span_changes_of(changes->owner_count, changes->parents, most_records);
    ht_span_changes_keep(&copy, (uint32_t)ht_min(owners, changes->kept_owners));
    add_records(&copy, &changes->records);
    make_room(&copy);
    return copy;
}
