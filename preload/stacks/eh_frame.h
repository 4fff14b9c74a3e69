/* Finds a function's unwind description in a loaded object's .eh_frame. */
#ifndef HT_STACKS_EH_FRAME_H
#define HT_STACKS_EH_FRAME_H

#include "preload/stacks/loader.h"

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

/* Splits off the next `size` bytes. */
ht_dwarf ht_dwarf_take(ht_dwarf *cursor, uint64_t size);

/* An FDE, with what its CIE says. */
typedef struct {
    uintptr_t function;
    ht_dwarf common_program;
    ht_dwarf program;
    uint64_t code_unit;
    int64_t data_unit;
    bool is_signal_frame;
} ht_fde;

/* False if nothing describes the instruction at `address`. */
bool ht_fde_find(const ht_object *object, uintptr_t address, ht_fde *fde);

#endif
