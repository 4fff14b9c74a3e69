/* How far a function's type resembles an allocator's. */
#ifndef HT_DWARF_SIGNATURE_H
#define HT_DWARF_SIGNATURE_H

#include "tools/symbols/dwarf/units.h"
#include "tools/symbols/signature.h"

/* `function` is a function or an inlined call. `has_types` says whether its unit describes types at all, as
 * one that was compiled with -g1 does not. */
ht_signature ht_dwarf_signature(ht_dwarf_entry function, bool has_types);

#endif
