#include "core/base/dwarf.h"

ht_dwarf ht_dwarf_take(ht_dwarf *cursor, uint64_t size)
{
    if (size > cursor->end - cursor->at) {
        *cursor = (ht_dwarf){.failed = true};
        return *cursor;
    }
    cursor->at += size;
    return (ht_dwarf){cursor->at - size, cursor->at, cursor->failed};
}

uint64_t ht_dwarf_fixed(ht_dwarf *cursor, size_t size)
{
    ht_dwarf bytes = ht_dwarf_take(cursor, size);
    uint64_t value = 0;
    for (size_t i = 0; bytes.at && i < size; i++) {
        size_t place = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? i : size - 1 - i;
        value |= (uint64_t)((const uint8_t *)bytes.at)[i] << (8 * place);
    }
    return value;
}

static uint64_t read_leb128(ht_dwarf *cursor, bool is_signed)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        uint64_t byte = ht_dwarf_fixed(cursor, 1);
        value |= (byte & 0x7f) << shift;
        if (byte < 0x80)
            return is_signed && byte >= 0x40 ? value | ~UINT64_C(0x7f) << shift : value;
    }
    cursor->failed = true;
    return 0;
}

uint64_t ht_dwarf_unsigned(ht_dwarf *cursor)
{
    return read_leb128(cursor, false);
}

int64_t ht_dwarf_signed(ht_dwarf *cursor)
{
    return (int64_t)read_leb128(cursor, true);
}

const char *ht_dwarf_string(ht_dwarf *cursor)
{
    const char *string = (const char *)cursor->at;
    while (ht_dwarf_fixed(cursor, 1))
        continue;
    return cursor->failed ? "" : string;
}
