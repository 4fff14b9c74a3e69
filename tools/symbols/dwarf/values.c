#include "tools/symbols/dwarf/values.h"

#include <stdlib.h>

static const char *const section_names[HT_DEBUG_SECTION_COUNT] = {
    [HT_DEBUG_INFO] = ".debug_info",         [HT_DEBUG_ABBREV] = ".debug_abbrev",
    [HT_DEBUG_STR] = ".debug_str",           [HT_DEBUG_STR_OFFSETS] = ".debug_str_offsets",
    [HT_DEBUG_LINE] = ".debug_line",         [HT_DEBUG_LINE_STR] = ".debug_line_str",
    [HT_DEBUG_ADDR] = ".debug_addr",         [HT_DEBUG_RANGES] = ".debug_ranges",
    [HT_DEBUG_RNGLISTS] = ".debug_rnglists", [HT_DEBUG_CU_INDEX] = ".debug_cu_index",
};

/* How a value is stored, where that is not in 1 to 8 bytes. */
enum { UNKNOWN = 0, EMPTY = 9, LEB128, OFFSET, ADDRESS, C_STRING, SIXTEEN_BYTES };

typedef struct {
    uint8_t kind;
    uint8_t storage;
    bool is_length; /* of a block that follows */
} form_layout;

enum { FORM_REF_ADDR = 0x10, FORM_INDIRECT = 0x16 };

/* By DW_FORM_*. */
static const form_layout standard_forms[] = {
    [0x01] = {HT_VALUE_ADDRESS, ADDRESS, false},             /* addr */
    [0x03] = {HT_VALUE_NONE, 2, true},                       /* block2 */
    [0x04] = {HT_VALUE_NONE, 4, true},                       /* block4 */
    [0x05] = {HT_VALUE_NUMBER, 2, false},                    /* data2 */
    [0x06] = {HT_VALUE_NUMBER, 4, false},                    /* data4 */
    [0x07] = {HT_VALUE_NUMBER, 8, false},                    /* data8 */
    [0x08] = {HT_VALUE_STRING, C_STRING, false},             /* string */
    [0x09] = {HT_VALUE_NONE, LEB128, true},                  /* block */
    [0x0a] = {HT_VALUE_NONE, 1, true},                       /* block1 */
    [0x0b] = {HT_VALUE_NUMBER, 1, false},                    /* data1 */
    [0x0c] = {HT_VALUE_NUMBER, 1, false},                    /* flag */
    [0x0d] = {HT_VALUE_NUMBER, LEB128, false},               /* sdata; none that we use is negative */
    [0x0e] = {HT_VALUE_STRING_OFFSET, OFFSET, false},        /* strp */
    [0x0f] = {HT_VALUE_NUMBER, LEB128, false},               /* udata */
    [0x10] = {HT_VALUE_FILE_REFERENCE, OFFSET, false},       /* ref_addr */
    [0x11] = {HT_VALUE_UNIT_REFERENCE, 1, false},            /* ref1 */
    [0x12] = {HT_VALUE_UNIT_REFERENCE, 2, false},            /* ref2 */
    [0x13] = {HT_VALUE_UNIT_REFERENCE, 4, false},            /* ref4 */
    [0x14] = {HT_VALUE_UNIT_REFERENCE, 8, false},            /* ref8 */
    [0x15] = {HT_VALUE_UNIT_REFERENCE, LEB128, false},       /* ref_udata */
    [0x17] = {HT_VALUE_NUMBER, OFFSET, false},               /* sec_offset */
    [0x18] = {HT_VALUE_NONE, LEB128, true},                  /* exprloc */
    [0x19] = {HT_VALUE_NONE, EMPTY, false},                  /* flag_present */
    [0x1a] = {HT_VALUE_STRING_INDEX, LEB128, false},         /* strx */
    [0x1b] = {HT_VALUE_ADDRESS_INDEX, LEB128, false},        /* addrx */
    [0x1c] = {HT_VALUE_SHARED_REFERENCE, 4, false},          /* ref_sup4 */
    [0x1d] = {HT_VALUE_SHARED_STRING_OFFSET, OFFSET, false}, /* strp_sup */
    [0x1e] = {HT_VALUE_NONE, SIXTEEN_BYTES, true},           /* data16 */
    [0x1f] = {HT_VALUE_LINE_STRING_OFFSET, OFFSET, false},   /* line_strp */
    [0x20] = {HT_VALUE_NUMBER, 8, false},                    /* ref_sig8 */
    [0x22] = {HT_VALUE_NONE, LEB128, false},                 /* loclistx */
    [0x23] = {HT_VALUE_RANGES_INDEX, LEB128, false},         /* rnglistx */
    [0x24] = {HT_VALUE_SHARED_REFERENCE, 8, false},          /* ref_sup8 */
    [0x25] = {HT_VALUE_STRING_INDEX, 1, false},              /* strx1 */
    [0x26] = {HT_VALUE_STRING_INDEX, 2, false},              /* strx2 */
    [0x27] = {HT_VALUE_STRING_INDEX, 3, false},              /* strx3 */
    [0x28] = {HT_VALUE_STRING_INDEX, 4, false},              /* strx4 */
    [0x29] = {HT_VALUE_ADDRESS_INDEX, 1, false},             /* addrx1 */
    [0x2a] = {HT_VALUE_ADDRESS_INDEX, 2, false},             /* addrx2 */
    [0x2b] = {HT_VALUE_ADDRESS_INDEX, 3, false},             /* addrx3 */
    [0x2c] = {HT_VALUE_ADDRESS_INDEX, 4, false},             /* addrx4 */
};

enum { GNU_FORMS = 0x1f00 };

static const form_layout gnu_forms[] = {
    [0x01] = {HT_VALUE_ADDRESS_INDEX, LEB128, false},        /* addr_index */
    [0x02] = {HT_VALUE_STRING_INDEX, LEB128, false},         /* str_index */
    [0x20] = {HT_VALUE_SHARED_REFERENCE, OFFSET, false},     /* ref_alt */
    [0x21] = {HT_VALUE_SHARED_STRING_OFFSET, OFFSET, false}, /* strp_alt */
};

ht_dwarf ht_dwarf_of(const ht_elf *elf, bool is_split)
{
    return (ht_dwarf){
        .elf = *elf, .is_split = is_split, .abbreviations = ht_map_of(sizeof(ht_dwarf_abbreviations))};
}

void ht_dwarf_release(ht_dwarf *file)
{
    for (size_t i = 0; i < HT_COUNT(file->sections); i++)
        free(file->sections[i].unpacked);
    for (uint32_t id = 0; id < file->abbreviations.count; id++)
        free(((ht_dwarf_abbreviations *)ht_map_record(&file->abbreviations, id))->by_code.items);
    ht_map_clear(&file->abbreviations);
    free(file->units.items);
}

static HT_COLD void open_section(ht_dwarf *file, ht_dwarf_section section)
{
    bool has_suffix = file->is_split && section != HT_DEBUG_CU_INDEX;
    char *name = ht_format("%s%s", section_names[section], has_suffix ? ".dwo" : "");
    file->sections[section].opened = true;
    if (!ht_elf_section(&file->elf, name, &file->sections[section].bytes, &file->sections[section].unpacked))
        file->unreadable = section_names[section];
    free(name);
}

ht_bytes_cursor ht_dwarf_at(ht_dwarf *file, ht_dwarf_section section, uint64_t offset)
{
    if (!file->sections[section].opened)
        open_section(file, section);
    ht_elf_bytes whole = file->sections[section].bytes;
    if (offset >= whole.size)
        return (ht_bytes_cursor){.failed = true};
    return (ht_bytes_cursor){.at = whole.bytes + offset, .end = whole.bytes + whole.size};
}

uint64_t ht_dwarf_get_fixed(const ht_dwarf_unit *unit, ht_bytes_cursor *in, size_t size)
{
    uint64_t value = ht_get_fixed(in, size);
    bool foreign = unit->file->elf.is_big_endian != (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
    return foreign && size ? __builtin_bswap64(value) >> (64 - 8 * size) : value;
}

ht_bytes_cursor ht_dwarf_get_table(ht_dwarf_unit *unit, ht_bytes_cursor *in)
{
    uint64_t length = ht_dwarf_get_fixed(unit, in, 4);
    unit->offset_size = length == UINT32_MAX ? 8 : 4;
    return ht_get_part(in, length == UINT32_MAX ? ht_dwarf_get_fixed(unit, in, 8) : length);
}

uint64_t ht_dwarf_item(const ht_dwarf_unit *unit, ht_dwarf_section section, uint64_t base, uint64_t index,
                       size_t size)
{
    ht_bytes_cursor in = ht_dwarf_at(unit->file, section, base + index * size);
    uint64_t item = ht_dwarf_get_fixed(unit, &in, size);
    return in.failed ? UINT64_MAX : item;
}

static uint64_t get_stored(const ht_dwarf_unit *unit, ht_bytes_cursor *in, uint8_t storage)
{
    switch (storage) {
    case UNKNOWN:
        in->failed = true;
        return 0;
    case EMPTY:
        return 0;
    case 1:
        return ht_get_byte(in);
    case LEB128:
        return ht_get_number(in);
    case OFFSET:
        return ht_dwarf_get_fixed(unit, in, unit->offset_size);
    case ADDRESS:
        return ht_dwarf_get_fixed(unit, in, unit->address_size);
    case C_STRING:
        return (uintptr_t)ht_get_c_string(in);
    case SIXTEEN_BYTES:
        return 16;
    default:
        return ht_dwarf_get_fixed(unit, in, storage);
    }
}

ht_dwarf_value ht_dwarf_get_value(const ht_dwarf_unit *unit, ht_bytes_cursor *in, uint64_t form)
{
    if (form == FORM_INDIRECT)
        form = ht_get_number(in);
    form_layout layout = form < HT_COUNT(standard_forms)          ? standard_forms[form]
                         : form - GNU_FORMS < HT_COUNT(gnu_forms) ? gnu_forms[form - GNU_FORMS]
                                                                  : (form_layout){0};
    uint64_t number =
        get_stored(unit, in, form == FORM_REF_ADDR && unit->version == 2 ? ADDRESS : layout.storage);
    if (layout.is_length)
        ht_get_part(in, number);
    return (ht_dwarf_value){layout.kind, number};
}

static const char *string_at(ht_dwarf *file, ht_dwarf_section section, uint64_t offset)
{
    if (!file)
        return "";
    ht_bytes_cursor in = ht_dwarf_at(file, section, offset);
    return ht_get_c_string(&in);
}

const char *ht_dwarf_string(const ht_dwarf_unit *unit, ht_dwarf_value value)
{
    const char *string = "";
    if (value.kind == HT_VALUE_STRING)
        string = (const char *)(uintptr_t)value.number;
    else if (value.kind == HT_VALUE_STRING_OFFSET)
        string = string_at(unit->file, HT_DEBUG_STR, value.number);
    else if (value.kind == HT_VALUE_LINE_STRING_OFFSET)
        string = string_at(unit->file, HT_DEBUG_LINE_STR, value.number);
    else if (value.kind == HT_VALUE_SHARED_STRING_OFFSET)
        string = string_at(unit->file->shared, HT_DEBUG_STR, value.number);
    else if (value.kind == HT_VALUE_STRING_INDEX)
        string = string_at(unit->file, HT_DEBUG_STR,
                           ht_dwarf_item(unit, HT_DEBUG_STR_OFFSETS, unit->str_offsets_base, value.number,
                                         unit->offset_size));
    return string[0] ? string : NULL;
}

uint64_t ht_dwarf_address(const ht_dwarf_unit *unit, ht_dwarf_value value)
{
    if (value.kind != HT_VALUE_ADDRESS_INDEX)
        return value.number;
    const ht_dwarf_unit *linked = unit->skeleton ? unit->skeleton : unit;
    return ht_dwarf_item(linked, HT_DEBUG_ADDR, linked->addr_base, value.number, linked->address_size);
}
