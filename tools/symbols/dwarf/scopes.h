/* Where a unit's code lies: its functions, and the calls that were inlined into them. */
#ifndef HT_DWARF_SCOPES_H
#define HT_DWARF_SCOPES_H

#include "tools/symbols/dwarf/intervals.h"
#include "tools/symbols/dwarf/units.h"

/* A function is its own `parent` and `function`. Those are indexes into `all`. */
typedef struct {
    uint64_t entry; /* its offset in .debug_info */
    size_t parent, function;
} ht_dwarf_scope;

typedef struct {
    HT_ARRAY(ht_dwarf_scope) all; /* each after its parent */
    ht_intervals code;            /* sorted; the values are indexes into `all` */
    bool has_types;               /* it was not compiled for lines alone */
    bool damaged;                 /* the unit could not be read to its end */
} ht_dwarf_scopes;

ht_dwarf_scopes ht_dwarf_read_scopes(ht_dwarf_unit *unit);
void ht_dwarf_release_scopes(ht_dwarf_scopes *scopes);

/* Adds the address ranges of any entry, with that value. */
void ht_dwarf_add_ranges(const ht_dwarf_entry *entry, ht_intervals *intervals, size_t value);

#endif
