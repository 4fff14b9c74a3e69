/* Finds a function's unwind description in a loaded object's .eh_frame. */
#ifndef HT_UNWIND_EH_FRAME_H
#define HT_UNWIND_EH_FRAME_H

#include "core/base/bytes.h"
#include "core/unwind/object.h"

/* An FDE, with what its CIE says. */
typedef struct {
    uintptr_t function;
    ht_bytes_cursor common_program;
    ht_bytes_cursor program;
    uint64_t code_unit;
    int64_t data_unit;
    bool is_signal_frame;
} ht_fde;

/* False if nothing describes the instruction at `address`. */
bool ht_fde_find(const ht_object *object, uintptr_t address, ht_fde *fde);

#endif
