/* The DWARF sections of one ELF file, and the values that they hold. Any bytes are safe to give it. */
#ifndef HT_DWARF_VALUES_H
#define HT_DWARF_VALUES_H

#include "core/base/bytes.h"
#include "tools/support/memory.h"
#include "tools/symbols/elf.h"

typedef enum {
    HT_DEBUG_INFO,
    HT_DEBUG_ABBREV,
    HT_DEBUG_STR,
    HT_DEBUG_STR_OFFSETS,
    HT_DEBUG_LINE,
    HT_DEBUG_LINE_STR,
    HT_DEBUG_ADDR,
    HT_DEBUG_RANGES,
    HT_DEBUG_RNGLISTS,
    HT_DEBUG_CU_INDEX,
    HT_DEBUG_SECTION_COUNT,
} ht_dwarf_section;

typedef struct {
    uint64_t offset;                   /* in .debug_abbrev */
    HT_ARRAY(const uint8_t *) by_code; /* each declaration, after its code */
    const uint8_t *end;
} ht_dwarf_abbreviations;

typedef struct ht_dwarf ht_dwarf;

typedef struct ht_dwarf_unit {
    ht_dwarf *file;
    const struct ht_dwarf_unit *skeleton; /* for a split unit, its part in the program; else NULL */
    uint64_t offset, root, end;           /* in .debug_info */
    uint16_t version;
    uint8_t offset_size, address_size;
    uint64_t dwo_id; /* what a split unit and its skeleton have in common */
    uint64_t abbreviations_offset;
    ht_dwarf_abbreviations abbreviations; /* borrowed from the file */
    uint64_t base_address;
    uint64_t addr_base, str_offsets_base, rnglists_base, ranges_base; /* its places in those sections */
} ht_dwarf_unit;

struct ht_dwarf {
    ht_elf elf;
    bool is_split;    /* a .dwo or .dwp file */
    ht_dwarf *shared; /* where dwz moved what several files had in common; or NULL */
    struct {
        bool opened;
        ht_elf_bytes bytes;
        void *unpacked;
    } sections[HT_DEBUG_SECTION_COUNT];
    const char *unreadable; /* the name of a section that could not be unpacked, or NULL */
    ht_map abbreviations;   /* of ht_dwarf_abbreviations */
    HT_ARRAY(ht_dwarf_unit) units;
};

/* Reads nothing yet. The file's bytes outlive the result. */
ht_dwarf ht_dwarf_of(const ht_elf *elf, bool is_split);
void ht_dwarf_release(ht_dwarf *file);

/* The rest of a section from `offset` on. The first use of a section unpacks it. */
ht_bytes_cursor ht_dwarf_at(ht_dwarf *file, ht_dwarf_section section, uint64_t offset);

/* An integer of at most 8 bytes in the file's byte order. */
uint64_t ht_dwarf_get_fixed(const ht_dwarf_unit *unit, ht_bytes_cursor *in, size_t size);

/* Splits off a table that starts with its length. The way that is written sets `unit->offset_size`. */
ht_bytes_cursor ht_dwarf_get_table(ht_dwarf_unit *unit, ht_bytes_cursor *in);

/* Item `index` of the array of `size`-byte integers that starts at `base`; UINT64_MAX if there is none. */
uint64_t ht_dwarf_item(const ht_dwarf_unit *unit, ht_dwarf_section section, uint64_t base, uint64_t index,
                       size_t size);

typedef enum {
    HT_VALUE_NONE,
    HT_VALUE_NUMBER,
    HT_VALUE_ADDRESS,
    HT_VALUE_ADDRESS_INDEX,
    HT_VALUE_RANGES_INDEX,
    HT_VALUE_STRING, /* `number` points to it */
    HT_VALUE_STRING_OFFSET,
    HT_VALUE_STRING_INDEX,
    HT_VALUE_LINE_STRING_OFFSET,
    HT_VALUE_SHARED_STRING_OFFSET,
    HT_VALUE_UNIT_REFERENCE,
    HT_VALUE_FILE_REFERENCE,
    HT_VALUE_SHARED_REFERENCE,
} ht_dwarf_value_kind;

typedef struct {
    ht_dwarf_value_kind kind;
    uint64_t number;
} ht_dwarf_value;

/* The one DW_FORM_* whose value lies in the abbreviation, and so is not for ht_dwarf_get_value. */
enum { HT_FORM_IMPLICIT_CONST = 0x21 };

/* Reads a value of that DW_FORM_*. An unknown form fails the cursor. */
ht_dwarf_value ht_dwarf_get_value(const ht_dwarf_unit *unit, ht_bytes_cursor *in, uint64_t form);

/* NULL if the value is no string, or an empty one. */
const char *ht_dwarf_string(const ht_dwarf_unit *unit, ht_dwarf_value value);

/* 0 if the value is absent. */
uint64_t ht_dwarf_address(const ht_dwarf_unit *unit, ht_dwarf_value value);

#endif
