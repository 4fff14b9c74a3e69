/* Split DWARF (-gsplit-dwarf): the program keeps only a skeleton of each unit, with its lines and addresses.
 * The functions are in a .dwo file for each unit, or in one .dwp package for them all. */
#ifndef HT_DWARF_SPLIT_H
#define HT_DWARF_SPLIT_H

#include "tools/symbols/dwarf/units.h"

/* Finds the rest of `skeleton` in a file of either kind, ready for reading. False if it is not there, or is
 * from another build. */
bool ht_dwarf_find_split_unit(ht_dwarf *file, const ht_dwarf_unit *skeleton, ht_dwarf_unit *unit);

#endif
