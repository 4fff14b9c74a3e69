#include "tools/input/formats/logs/size_base.h"

/* Signs of hex that are fewer than one in so many are chance, or garbled. */
enum { RARE = 25 };

void ht_size_base_add(ht_size_base *base, ht_slice size, ht_numeral block)
{
    ht_numeral hex = ht_scan_number(size.start, true), decimal = ht_scan_number(size.start, false);
    base->sizes++;
    if (hex.prefixed)
        return;
    uint64_t gap = block.value - base->last_address;
    if (base->last_hex_size != base->last_decimal_size && (block.prefixed || ht_is_hex_address(block)) &&
        block.value > base->last_address) {
        base->gaps_against_hex += gap < base->last_hex_size;
        base->gaps_for_hex += gap - base->last_hex_size <= HT_OVERHEAD_MAX &&
                              gap > base->last_decimal_size + HT_OVERHEAD_MAX / 2;
    }
    bool padded = hex.digits == 8 && *size.start == '0';
    base->sizes_in_b +=
        decimal.length && decimal.length + 1 == size.length && (size.start[decimal.length] | 0x20) == 'b';
    base->hex_sizes += hex.has_letter || padded;
    base->last_address = block.value;
    base->last_hex_size = hex.value;
    base->last_decimal_size = decimal.value;
}

bool ht_size_base_has_unit_b(const ht_size_base *base)
{
    return base->sizes_in_b * 2 > base->sizes;
}

bool ht_size_base_seems_hex(const ht_size_base *base)
{
    return !ht_size_base_has_unit_b(base) &&
           (base->hex_sizes * RARE > base->sizes ||
            (base->gaps_for_hex >= 2 && !base->gaps_against_hex && base->gaps_for_hex * RARE > base->sizes));
}
