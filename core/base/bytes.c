#include "core/base/bytes.h"

int64_t ht_get_signed(ht_bytes_cursor *in)
{
    size_t before = ht_bytes_left(in);
    uint64_t number = ht_get_number(in), bits = 7 * (before - ht_bytes_left(in));
    bool negative = bits > 0 && bits < 64 && number >> (bits - 1);
    return (int64_t)(negative ? number | UINT64_MAX << bits : number);
}

uint64_t ht_get_fixed(ht_bytes_cursor *in, size_t size)
{
    ht_bytes_cursor bytes = ht_get_part(in, size);
    uint64_t value = 0;
    for (size_t i = 0; bytes.at && i < size; i++) {
        size_t place = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? i : size - 1 - i;
        value |= (uint64_t)bytes.at[i] << (8 * place);
    }
    return value;
}

const char *ht_get_c_string(ht_bytes_cursor *in)
{
    const char *string = (const char *)in->at;
    while (ht_get_byte(in))
        continue;
    return in->failed ? "" : string;
}

ht_bytes_cursor ht_get_part(ht_bytes_cursor *in, uint64_t size)
{
    if (!in->at || size > ht_bytes_left(in))
        return *in = (ht_bytes_cursor){.failed = true};
    in->at += size;
    return (ht_bytes_cursor){in->at - size, in->at, in->failed};
}
