/* The units of one file's DWARF, versions 2 to 5, and their entries. Any bytes are safe to give it: what
 * cannot be read counts as absent. */
#ifndef HT_DWARF_UNITS_H
#define HT_DWARF_UNITS_H

#include "tools/symbols/dwarf/values.h"

/* DW_TAG_* */
enum { HT_TAG_COMPILE_UNIT = 0x11, HT_TAG_INLINED_CALL = 0x1d, HT_TAG_FUNCTION = 0x2e };

/* The attributes that we have a use for. */
typedef enum {
    HT_ATTRIBUTE_OTHER,
    HT_ATTRIBUTE_NAME,
    HT_ATTRIBUTE_LINKAGE_NAME,
    HT_ATTRIBUTE_ORIGIN, /* the abstract instance or the declaration, which says the rest */
    HT_ATTRIBUTE_TYPE,
    HT_ATTRIBUTE_LOW_PC,
    HT_ATTRIBUTE_HIGH_PC,
    HT_ATTRIBUTE_RANGES,
    HT_ATTRIBUTE_DECL_FILE,
    HT_ATTRIBUTE_DECL_LINE,
    HT_ATTRIBUTE_CALL_FILE,
    HT_ATTRIBUTE_CALL_LINE,
    HT_ATTRIBUTE_STMT_LIST,
    HT_ATTRIBUTE_COMP_DIR,
    HT_ATTRIBUTE_DWO_NAME,
    HT_ATTRIBUTE_DWO_ID,
    HT_ATTRIBUTE_ADDR_BASE,
    HT_ATTRIBUTE_STR_OFFSETS_BASE,
    HT_ATTRIBUTE_RNGLISTS_BASE,
    HT_ATTRIBUTE_RANGES_BASE,
    HT_ATTRIBUTE_COUNT,
} ht_dwarf_attribute;

typedef struct {
    ht_dwarf_unit *unit;
    uint64_t offset; /* in .debug_info */
    uint64_t tag;    /* 0 ends a list of children */
    bool has_children;
    ht_dwarf_value values[HT_ATTRIBUTE_COUNT];
} ht_dwarf_entry;

/* Reads the header of the unit at `offset`. The bases are 0 except in a package of split units. A unit
 * that we cannot read has no entries. False at the end of the section. */
bool ht_dwarf_read_unit(ht_dwarf *file, uint64_t offset, uint64_t abbreviations_base, ht_dwarf_unit *unit);

/* Fills `file->units`, if that has not been done. They do not move afterwards. */
void ht_dwarf_list_units(ht_dwarf *file);

/* Reads the unit's own entry, which completes the unit. Do that before reading any other. */
bool ht_dwarf_read_root(ht_dwarf_unit *unit, ht_dwarf_entry *root);

/* Reads the entry at `*offset`, and moves that on to the next. False at the end of the unit. */
bool ht_dwarf_read_entry(ht_dwarf_unit *unit, uint64_t *offset, ht_dwarf_entry *entry);

/* Replaces an entry by the one that an attribute refers to. False if there is none, or it cannot be reached.
 */
bool ht_dwarf_follow(ht_dwarf_entry *entry, ht_dwarf_attribute attribute);

/* NULL if the entry has no such string. */
const char *ht_dwarf_entry_string(const ht_dwarf_entry *entry, ht_dwarf_attribute attribute);

/* Split DWARF (-gsplit-dwarf): the program keeps only a skeleton of each unit, with its lines and addresses.
 * The functions are in a .dwo file for each unit, or in one .dwp package for them all. */

/* Finds the rest of `skeleton` in a file of either kind, ready for reading. False if it is not there, or is
 * from another build. */
bool ht_dwarf_find_split_unit(ht_dwarf *file, const ht_dwarf_unit *skeleton, ht_dwarf_unit *unit);

#endif
