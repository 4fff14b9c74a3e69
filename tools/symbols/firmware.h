/* An ELF file that ran at the addresses it was linked for, as firmware does. */
#ifndef HT_SYMBOLS_FIRMWARE_H
#define HT_SYMBOLS_FIRMWARE_H

#include "core/base/error.h"
#include "tools/support/catalog.h"

typedef struct {
    ht_module module; /* with no bias */
    uint16_t machine; /* EM_ARM and the like */
} ht_firmware;

/* `path` outlives the result. False, with the cause, if the file cannot be read or is no linked ELF file; the
 * module's extent is then empty. */
bool ht_firmware_read(const char *path, ht_firmware *firmware, ht_error *error);

/* Whether a return address, as the processor gave it, lies in the file. If so, removes the bits that are no
 * part of the address. */
bool ht_firmware_locate(const ht_firmware *firmware, uint64_t *address);

#endif
