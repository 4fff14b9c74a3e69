#include "tools/symbols/dwarf/units.h"

#include <stdlib.h>

/* DW_UT_* */
enum { UNIT_TYPE = 2, UNIT_SKELETON = 4, UNIT_SPLIT = 5, UNIT_SPLIT_TYPE = 6 };

/* Compilers number abbreviations from 1 up, so a wider gap is damage. */
enum { CODE_GAP_MAX = 1024 };

/* From DW_AT_*, with the GNU and MIPS extensions that came before the standard's. */
static ht_dwarf_attribute attribute_of(uint64_t code)
{
    static const uint8_t standard[] = {
        [0x03] = HT_ATTRIBUTE_NAME,         [0x10] = HT_ATTRIBUTE_STMT_LIST,
        [0x11] = HT_ATTRIBUTE_LOW_PC,       [0x12] = HT_ATTRIBUTE_HIGH_PC,
        [0x1b] = HT_ATTRIBUTE_COMP_DIR,     [0x31] = HT_ATTRIBUTE_ORIGIN,
        [0x3a] = HT_ATTRIBUTE_DECL_FILE,    [0x3b] = HT_ATTRIBUTE_DECL_LINE,
        [0x47] = HT_ATTRIBUTE_ORIGIN,       [0x55] = HT_ATTRIBUTE_RANGES,
        [0x58] = HT_ATTRIBUTE_CALL_FILE,    [0x59] = HT_ATTRIBUTE_CALL_LINE,
        [0x6e] = HT_ATTRIBUTE_LINKAGE_NAME, [0x72] = HT_ATTRIBUTE_STR_OFFSETS_BASE,
        [0x73] = HT_ATTRIBUTE_ADDR_BASE,    [0x74] = HT_ATTRIBUTE_RNGLISTS_BASE,
        [0x76] = HT_ATTRIBUTE_DWO_NAME,     [0x49] = HT_ATTRIBUTE_TYPE,
    };
    enum { MIPS_LINKAGE_NAME = 0x2007, GNU_DWO_NAME = 0x2130 };
    static const uint8_t split[] = {HT_ATTRIBUTE_DWO_NAME, HT_ATTRIBUTE_DWO_ID, HT_ATTRIBUTE_RANGES_BASE,
                                    HT_ATTRIBUTE_ADDR_BASE};
    if (code < HT_COUNT(standard))
        return standard[code];
    if (code - GNU_DWO_NAME < HT_COUNT(split))
        return split[code - GNU_DWO_NAME];
    return code == MIPS_LINKAGE_NAME ? HT_ATTRIBUTE_LINKAGE_NAME : HT_ATTRIBUTE_OTHER;
}

bool ht_dwarf_read_unit(ht_dwarf *file, uint64_t offset, uint64_t abbreviations_base, ht_dwarf_unit *unit)
{
    *unit = (ht_dwarf_unit){.file = file, .offset = offset};
    ht_bytes_cursor rest = ht_dwarf_at(file, HT_DEBUG_INFO, offset);
    size_t size = ht_bytes_left(&rest);
    ht_bytes_cursor in = ht_dwarf_get_table(unit, &rest);
    if (in.failed)
        return false;
    unit->end = offset + size - ht_bytes_left(&rest);
    unit->version = (uint16_t)ht_dwarf_get_fixed(unit, &in, 2);
    uint8_t type = unit->version >= 5 ? ht_get_byte(&in) : 0;
    unit->address_size = unit->version >= 5 ? ht_get_byte(&in) : 0;
    unit->abbreviations_offset = abbreviations_base + ht_dwarf_get_fixed(unit, &in, unit->offset_size);
    unit->address_size = unit->version >= 5 ? unit->address_size : ht_get_byte(&in);
    if (type == UNIT_SKELETON || type == UNIT_SPLIT)
        unit->dwo_id = ht_dwarf_get_fixed(unit, &in, 8);
    bool wanted = unit->version >= 2 && unit->version <= 5 && unit->address_size - 1U < sizeof(uint64_t) &&
                  type != UNIT_TYPE && type != UNIT_SPLIT_TYPE;
    unit->root = unit->end - (wanted ? ht_bytes_left(&in) : 0);
    return true;
}

void ht_dwarf_list_units(ht_dwarf *file)
{
    ht_dwarf_unit unit = {0};
    if (!file->units.count)
        while (ht_dwarf_read_unit(file, unit.end, 0, &unit))
            *HT_PUSH(file->units) = unit;
}

static void skip_declaration(ht_bytes_cursor *in)
{
    ht_get_number(in); /* the tag */
    ht_get_byte(in);   /* whether it has children */
    for (bool more = true; more;) {
        more = ht_get_number(in) != 0;
        if (ht_get_number(in) == HT_FORM_IMPLICIT_CONST)
            ht_get_number(in);
    }
}

/* Many units may share one table, so it belongs to the file. */
static ht_dwarf_abbreviations abbreviations_of(const ht_dwarf_unit *unit)
{
    ht_dwarf_abbreviations *table = ht_map_at(&unit->file->abbreviations, unit->abbreviations_offset);
    if (table->by_code.count)
        return *table;
    ht_bytes_cursor in = ht_dwarf_at(unit->file, HT_DEBUG_ABBREV, table->offset);
    table->end = in.end;
    for (uint64_t code, count = 0; (code = ht_get_number(&in)) && code < CODE_GAP_MAX + count; count++) {
        *HT_AT(table->by_code, code) = in.at;
        skip_declaration(&in);
    }
    return *table;
}

bool ht_dwarf_read_entry(ht_dwarf_unit *unit, uint64_t *offset, ht_dwarf_entry *entry)
{
    if (*offset < unit->root || *offset >= unit->end)
        return false;
    ht_bytes_cursor rest = ht_dwarf_at(unit->file, HT_DEBUG_INFO, *offset);
    ht_bytes_cursor in = ht_get_part(&rest, unit->end - *offset);
    *entry = (ht_dwarf_entry){.unit = unit, .offset = *offset};
    uint64_t code = ht_get_number(&in);
    const ht_dwarf_abbreviations *table = &unit->abbreviations;
    if (code) {
        if (code >= table->by_code.count || !table->by_code.items[code])
            return false;
        ht_bytes_cursor declaration = {.at = table->by_code.items[code], .end = table->end};
        entry->tag = ht_get_number(&declaration);
        entry->has_children = ht_get_byte(&declaration);
        for (uint64_t name; !in.failed && (name = ht_get_number(&declaration));) {
            uint64_t form = ht_get_number(&declaration);
            entry->values[attribute_of(name)] =
                form == HT_FORM_IMPLICIT_CONST
                    ? (ht_dwarf_value){HT_VALUE_NUMBER, (uint64_t)ht_get_signed(&declaration)}
                    : ht_dwarf_get_value(unit, &in, form);
        }
    }
    *offset = unit->end - ht_bytes_left(&in);
    return !in.failed;
}

bool ht_dwarf_read_root(ht_dwarf_unit *unit, ht_dwarf_entry *root)
{
    uint64_t offset = unit->root;
    unit->abbreviations = abbreviations_of(unit);
    if (!ht_dwarf_read_entry(unit, &offset, root))
        return false;
    const ht_dwarf_value *values = root->values;
    if (values[HT_ATTRIBUTE_DWO_ID].kind)
        unit->dwo_id = values[HT_ATTRIBUTE_DWO_ID].number;
    if (!unit->file->is_split) {
        unit->addr_base = values[HT_ATTRIBUTE_ADDR_BASE].number;
        unit->str_offsets_base = values[HT_ATTRIBUTE_STR_OFFSETS_BASE].number;
        unit->rnglists_base = values[HT_ATTRIBUTE_RNGLISTS_BASE].number;
        unit->ranges_base = values[HT_ATTRIBUTE_RANGES_BASE].number;
        unit->base_address = ht_dwarf_address(unit, values[HT_ATTRIBUTE_LOW_PC]);
    }
    return true;
}

static int against_unit(const void *key, const void *item)
{
    uint64_t offset = *(const uint64_t *)key;
    const ht_dwarf_unit *unit = item;
    return (offset >= unit->end) - (offset < unit->offset);
}

static ht_dwarf_unit *unit_holding(ht_dwarf *file, uint64_t offset)
{
    if (!file || file->is_split)
        return NULL;
    ht_dwarf_list_units(file);
    size_t count = file->units.count;
    ht_dwarf_unit *unit =
        count ? bsearch(&offset, file->units.items, count, sizeof *unit, against_unit) : NULL;
    ht_dwarf_entry root;
    return unit && (unit->abbreviations.by_code.count || ht_dwarf_read_root(unit, &root)) ? unit : NULL;
}

bool ht_dwarf_follow(ht_dwarf_entry *entry, ht_dwarf_attribute attribute)
{
    ht_dwarf_value target = entry->values[attribute];
    ht_dwarf_unit *unit = entry->unit;
    uint64_t offset = target.number;
    if (target.kind == HT_VALUE_UNIT_REFERENCE)
        offset += unit->offset;
    else if (target.kind == HT_VALUE_FILE_REFERENCE)
        unit = against_unit(&offset, unit) == 0 ? unit : unit_holding(unit->file, offset);
    else
        unit = target.kind == HT_VALUE_SHARED_REFERENCE ? unit_holding(unit->file->shared, offset) : NULL;
    return unit && ht_dwarf_read_entry(unit, &offset, entry);
}

const char *ht_dwarf_entry_string(const ht_dwarf_entry *entry, ht_dwarf_attribute attribute)
{
    return ht_dwarf_string(entry->unit, entry->values[attribute]);
}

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
