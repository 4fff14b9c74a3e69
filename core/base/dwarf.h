/* A bounds-checked cursor over DWARF data in this machine's byte order. */
#ifndef HT_BASE_DWARF_H
#define HT_BASE_DWARF_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Reading past the end gives zeroes and sets `failed`. */
typedef struct {
    uintptr_t at;
    uintptr_t end;
    bool failed;
} ht_dwarf;

/* `size` is at most 8. */
uint64_t ht_dwarf_fixed(ht_dwarf *cursor, size_t size);
uint64_t ht_dwarf_unsigned(ht_dwarf *cursor);
int64_t ht_dwarf_signed(ht_dwarf *cursor);

/* Empty if it does not end in time. */
const char *ht_dwarf_string(ht_dwarf *cursor);

/* Splits off the next `size` bytes. */
ht_dwarf ht_dwarf_take(ht_dwarf *cursor, uint64_t size);

#endif
