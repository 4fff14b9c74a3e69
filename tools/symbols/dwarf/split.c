#include "tools/symbols/dwarf/split.h"

/* DW_SECT_*. Before version 5 the last means something else, and there are no such lists. */
enum { INFO = 1, ABBREV = 3, STR_OFFSETS = 6, RNGLISTS = 8 };

/* Where a unit's part of each section starts. */
typedef struct {
    uint64_t of[RNGLISTS + 1];
} unit_offsets;

static bool read_unit(ht_dwarf *file, const ht_dwarf_unit *skeleton, unit_offsets offsets,
                      ht_dwarf_unit *unit)
{
    ht_dwarf_entry root;
    if (!ht_dwarf_read_unit(file, offsets.of[INFO], offsets.of[ABBREV], unit))
        return false;
    /* No attribute gives these bases: they lie just after the header of the unit's part. */
    uint64_t length_size = unit->offset_size == 8 ? 12 : 4;
    unit->str_offsets_base = offsets.of[STR_OFFSETS] + (unit->version >= 5 ? length_size + 4 : 0);
    unit->rnglists_base = offsets.of[RNGLISTS] + length_size + 8;
    unit->skeleton = skeleton;
    return ht_dwarf_read_root(unit, &root) && unit->dwo_id == skeleton->dwo_id;
}

/* A package's index:
 *
 *     version, columns, rows, slots | an ID for each slot | a row for each slot, from 1 |
 *     the section of each column | the offsets of each row */
static bool find_in_index(ht_dwarf *file, uint64_t id, unit_offsets *offsets)
{
    const ht_dwarf_unit index = {.file = file};
    uint64_t columns = ht_dwarf_item(&index, HT_DEBUG_CU_INDEX, 0, 1, 4);
    uint64_t slots = ht_dwarf_item(&index, HT_DEBUG_CU_INDEX, 0, 3, 4);
    uint64_t ids = 16, rows = ids + 8 * slots, table = rows + 4 * slots;
    if (columns > RNGLISTS || slots > UINT32_MAX || ht_dwarf_at(file, HT_DEBUG_CU_INDEX, table).failed)
        return false;
    for (uint64_t probe = 0; probe < slots; probe++) {
        uint64_t slot = (id + probe * (id >> 32 | 1)) & (slots - 1);
        uint64_t row = ht_dwarf_item(&index, HT_DEBUG_CU_INDEX, rows, slot, 4);
        if (!row)
            return false;
        if (ht_dwarf_item(&index, HT_DEBUG_CU_INDEX, ids, slot, 8) != id)
            continue;
        for (uint64_t column = 0; column < columns; column++) {
            uint64_t section = ht_dwarf_item(&index, HT_DEBUG_CU_INDEX, table, column, 4);
            if (section < HT_COUNT(offsets->of))
                offsets->of[section] =
                    ht_dwarf_item(&index, HT_DEBUG_CU_INDEX, table, row * columns + column, 4);
        }
        return true;
    }
    return false;
}

bool ht_dwarf_find_split_unit(ht_dwarf *file, const ht_dwarf_unit *skeleton, ht_dwarf_unit *unit)
{
    unit_offsets offsets = {0};
    if (!ht_dwarf_at(file, HT_DEBUG_CU_INDEX, 0).failed)
        return find_in_index(file, skeleton->dwo_id, &offsets) && read_unit(file, skeleton, offsets, unit);
    /* Units of types may come first. */
    while (!read_unit(file, skeleton, offsets, unit)) {
        if (!unit->end)
            return false;
        offsets.of[INFO] = unit->end;
    }
    return true;
}
