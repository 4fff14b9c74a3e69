#include "tools/symbols/dwarf/scopes.h"

#include <stdlib.h>

/* DW_RLE_* */
enum { END_OF_LIST, BASE_INDEX, TWO_INDEXES, INDEX_LENGTH, OFFSET_PAIR, BASE, TWO_ADDRESSES, ADDRESS_LENGTH };

#define NO_SCOPE SIZE_MAX

/* DWARF 4 and earlier. The lists of a split unit stay in the program. */
static void add_old_list(const ht_dwarf_unit *unit, uint64_t offset, ht_intervals *intervals, size_t value)
{
    if (unit->skeleton) {
        unit = unit->skeleton;
        offset += unit->ranges_base;
    }
    ht_bytes_cursor in = ht_dwarf_at(unit->file, HT_DEBUG_RANGES, offset);
    for (uint64_t base = unit->base_address;;) {
        uint64_t start = ht_dwarf_get_fixed(unit, &in, unit->address_size);
        uint64_t end = ht_dwarf_get_fixed(unit, &in, unit->address_size);
        if (!start && !end)
            return;
        if (start == UINT64_MAX >> (64 - 8 * unit->address_size))
            base = end;
        else
            ht_intervals_add(intervals, base + start, base + end, value);
    }
}

static uint64_t get_address(const ht_dwarf_unit *unit, ht_bytes_cursor *in, bool indexed)
{
    return indexed ? ht_dwarf_address(unit, (ht_dwarf_value){HT_VALUE_ADDRESS_INDEX, ht_get_number(in)})
                   : ht_dwarf_get_fixed(unit, in, unit->address_size);
}

static void add_list(const ht_dwarf_unit *unit, ht_dwarf_value list, ht_intervals *intervals, size_t value)
{
    uint64_t offset = list.number, base = (unit->skeleton ? unit->skeleton : unit)->base_address;
    if (list.kind == HT_VALUE_RANGES_INDEX)
        offset = unit->rnglists_base +
                 ht_dwarf_item(unit, HT_DEBUG_RNGLISTS, unit->rnglists_base, list.number, unit->offset_size);
    ht_bytes_cursor in = ht_dwarf_at(unit->file, HT_DEBUG_RNGLISTS, offset);
    for (uint8_t kind; (kind = ht_get_byte(&in)) != END_OF_LIST && kind <= ADDRESS_LENGTH;) {
        bool indexed = kind < OFFSET_PAIR;
        uint64_t start = kind == OFFSET_PAIR ? base + ht_get_number(&in) : get_address(unit, &in, indexed);
        if (kind == BASE || kind == BASE_INDEX)
            base = start;
        else if (kind == TWO_ADDRESSES || kind == TWO_INDEXES)
            ht_intervals_add(intervals, start, get_address(unit, &in, indexed), value);
        else
            ht_intervals_add(intervals, start, (kind == OFFSET_PAIR ? base : start) + ht_get_number(&in),
                             value);
    }
}

void ht_dwarf_add_ranges(const ht_dwarf_entry *entry, ht_intervals *intervals, size_t value)
{
    const ht_dwarf_unit *unit = entry->unit;
    ht_dwarf_value list = entry->values[HT_ATTRIBUTE_RANGES], high = entry->values[HT_ATTRIBUTE_HIGH_PC];
    if (list.kind && unit->version >= 5) {
        add_list(unit, list, intervals, value);
    } else if (list.kind) {
        add_old_list(unit, list.number, intervals, value);
    } else if (high.kind) {
        uint64_t start = ht_dwarf_address(unit, entry->values[HT_ATTRIBUTE_LOW_PC]);
        uint64_t end = high.kind == HT_VALUE_NUMBER ? start + high.number : ht_dwarf_address(unit, high);
        ht_intervals_add(intervals, start, end, value);
    }
}

/* Returns the scope that the entry's children lie in. */
static size_t add_scope(ht_dwarf_scopes *scopes, const ht_dwarf_entry *entry, size_t parent)
{
    size_t index = scopes->all.count, range_count = scopes->code.count;
    bool is_function = entry->tag == HT_TAG_FUNCTION;
    if (!is_function && (entry->tag != HT_TAG_INLINED_CALL || parent == NO_SCOPE))
        return parent;
    ht_dwarf_add_ranges(entry, &scopes->code, index);
    if (is_function && scopes->code.count == range_count)
        return NO_SCOPE;
    ht_dwarf_scope scope = {entry->offset, is_function ? index : parent,
                            is_function ? index : scopes->all.items[parent].function};
    *HT_PUSH(scopes->all) = scope;
    return index;
}

ht_dwarf_scopes ht_dwarf_read_scopes(ht_dwarf_unit *unit)
{
    ht_dwarf_scopes scopes = {0};
    HT_ARRAY(size_t) open = {0}; /* the scope at each depth */
    ht_dwarf_entry entry;
    for (uint64_t offset = unit->root; offset < unit->end && !scopes.damaged;) {
        if (!ht_dwarf_read_entry(unit, &offset, &entry)) {
            scopes.damaged = true;
        } else if (entry.tag) {
            size_t scope = add_scope(&scopes, &entry, open.count ? open.items[open.count - 1] : NO_SCOPE);
            scopes.has_types |= entry.values[HT_ATTRIBUTE_TYPE].kind != HT_VALUE_NONE;
            if (entry.has_children)
                *HT_PUSH(open) = scope;
        } else if (open.count) {
            open.count--;
        }
    }
    free(open.items);
    ht_intervals_sort(&scopes.code);
    return scopes;
}

void ht_dwarf_release_scopes(ht_dwarf_scopes *scopes)
{
    free(scopes->all.items);
    free(scopes->code.items);
}
