#include "core/unwind/eh_frame.h"

/* How a pointer is stored: a format in the low bits, and what it is relative to in the high ones. */
enum {
    FORMAT_MASK = 0x0f,
    NATIVE = 0x00,
    ULEB128 = 0x01,
    UDATA2 = 0x02,
    UDATA4 = 0x03,
    UDATA8 = 0x04,
    SLEB128 = 0x09,
    SDATA2 = 0x0a,
    SDATA4 = 0x0b,
    SDATA8 = 0x0c,
    FROM_HERE = 0x10,
    FROM_HEADER = 0x30,
};

typedef struct {
    int32_t function;
    int32_t fde;
} index_row;

static uint64_t read_number(ht_bytes_cursor *cursor, uint64_t encoding)
{
    switch (encoding & FORMAT_MASK) {
    case NATIVE:
        return ht_get_fixed(cursor, sizeof(void *));
    case ULEB128:
        return ht_get_number(cursor);
    case SLEB128:
        return (uint64_t)ht_get_signed(cursor);
    case UDATA2:
        return ht_get_fixed(cursor, 2);
    case SDATA2:
        return (uint64_t)(int16_t)ht_get_fixed(cursor, 2);
    case UDATA4:
        return ht_get_fixed(cursor, 4);
    case SDATA4:
        return (uint64_t)(int32_t)ht_get_fixed(cursor, 4);
    case UDATA8:
    case SDATA8:
        return ht_get_fixed(cursor, 8);
    default:
        cursor->failed = true;
        return 0;
    }
}

static uintptr_t read_pointer(ht_bytes_cursor *cursor, uint64_t encoding)
{
    uintptr_t origin = encoding & FROM_HERE ? (uintptr_t)cursor->at : 0;
    cursor->failed |= encoding > (FROM_HERE | FORMAT_MASK);
    return origin + read_number(cursor, encoding);
}

static ht_bytes_cursor open_at(const ht_object *object, uintptr_t address)
{
    if (!ht_address_range_has(object->extent, address))
        return (ht_bytes_cursor){.failed = true};
    return (ht_bytes_cursor){.at = (const uint8_t *)address,
                             .end = (const uint8_t *)(object->extent.start + object->extent.size)};
}

/* A CIE or FDE, after its length. */
static ht_bytes_cursor open_record(const ht_object *object, uintptr_t address)
{
    ht_bytes_cursor cursor = open_at(object, address);
    return ht_get_part(&cursor, ht_get_fixed(&cursor, 4));
}

/* The last FDE that starts at or before `address`, by the sorted index that linkers write; or 0. */
static uintptr_t search_index(const ht_object *object, uintptr_t address)
{
    uintptr_t header = object->eh_frame_header;
    ht_bytes_cursor cursor = open_at(object, header);
    uint64_t version = ht_get_byte(&cursor);
    uint64_t section_encoding = ht_get_byte(&cursor);
    uint64_t count_encoding = ht_get_byte(&cursor);
    uint64_t row_encoding = ht_get_byte(&cursor);
    read_number(&cursor, section_encoding);
    size_t count = (uint32_t)read_number(&cursor, count_encoding);
    const index_row *rows = (const index_row *)ht_get_part(&cursor, count * sizeof *rows).at;
    if (cursor.failed || version != 1 || row_encoding != (FROM_HEADER | SDATA4) || count == 0)
        return 0;
    while (count > 1) {
        size_t half = count / 2;
        if (header + (uintptr_t)rows[half].function <= address)
            rows += half;
        count -= half;
    }
    return header + (uintptr_t)rows->fde;
}

typedef struct {
    uint64_t pointer_encoding;
    bool has_extras; /* each FDE has a block of further data */
} fde_format;

static bool read_cie(ht_bytes_cursor cie, ht_fde *fde, fde_format *format)
{
    uint64_t id = ht_get_fixed(&cie, 4);
    uint64_t version = ht_get_byte(&cie);
    const char *letter = ht_get_c_string(&cie);
    fde->code_unit = ht_get_number(&cie);
    fde->data_unit = ht_get_signed(&cie);
    ht_get_number(&cie); /* the return address's column, which the ABI fixes */

    format->has_extras = *letter == 'z';
    if (*letter && !format->has_extras)
        return false;
    ht_bytes_cursor extras = ht_get_part(&cie, format->has_extras ? ht_get_number(&cie) : 0);
    for (; *letter; letter++) {
        if (*letter == 'R')
            format->pointer_encoding = ht_get_byte(&extras);
        else if (*letter == 'P')
            read_number(&extras, ht_get_byte(&extras));
        else if (*letter == 'L')
            ht_get_byte(&extras);
        else if (*letter == 'S')
            fde->is_signal_frame = true;
    }
    fde->common_program = cie;
    return id == 0 && (version == 1 || version == 3) && !cie.failed && !extras.failed;
}

bool ht_fde_find(const ht_object *object, uintptr_t address, ht_fde *fde)
{
    *fde = (ht_fde){0};
    fde_format format = {0};
    ht_bytes_cursor record = open_record(object, search_index(object, address));
    uintptr_t cie = (uintptr_t)record.at;
    cie -= ht_get_fixed(&record, 4);
    if (record.failed || !read_cie(open_record(object, cie), fde, &format))
        return false;
    fde->function = read_pointer(&record, format.pointer_encoding);
    uint64_t size = read_number(&record, format.pointer_encoding);
    if (format.has_extras)
        ht_get_part(&record, ht_get_number(&record));
    fde->program = record;
    return !record.failed && address - fde->function < size;
}
