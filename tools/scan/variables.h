/* Names the global variables of a process. It keeps one module open, so ask in the order of addresses. */
#ifndef HT_SCAN_VARIABLES_H
#define HT_SCAN_VARIABLES_H

#include "tools/scan/target.h"
#include "tools/symbols/functions.h"

/* Set `target`, and leave the rest zero. */
typedef struct {
    const ht_target *target;
    const ht_target_mapping *first_mapping; /* of the open module */
    ht_module_files files;
    ht_functions symbols;
} ht_variables;

/* The variable at `address`, which lies in `mapping`: its mangled name, or "module+0x1234" if it has none.
 * Stores where it ends. NULL if that is no module's memory. The caller frees it. */
char *ht_variables_name(ht_variables *variables, const ht_target_mapping *mapping, uint64_t address,
                        uint64_t *end);

void ht_variables_release(ht_variables *variables);

#endif
