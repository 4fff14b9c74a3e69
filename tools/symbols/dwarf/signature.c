#include "tools/symbols/dwarf/signature.h"

#include <string.h>

/* DW_TAG_* */
enum {
    PARAMETER = 0x05,
    POINTER = 0x0f,
    TYPEDEF = 0x16,
    BASE_TYPE = 0x24,
    CONST = 0x26,
    VOLATILE = 0x35,
    RESTRICT = 0x37,
};

/* No tags of DWARF's. */
enum { VOID = 0, UNREADABLE = 0x10000 };

/* Damaged references may form a loop. */
enum { STEPS_MAX = 16 };

/* Replaces an entry by its type, without typedefs and qualifiers, and returns that type's tag. */
static uint64_t move_to_type(ht_dwarf_entry *entry)
{
    for (unsigned step = 0; step < STEPS_MAX; step++) {
        if (!entry->values[HT_ATTRIBUTE_TYPE].kind)
            return VOID;
        if (!ht_dwarf_follow(entry, HT_ATTRIBUTE_TYPE))
            break;
        if (entry->tag != TYPEDEF && entry->tag != CONST && entry->tag != VOLATILE && entry->tag != RESTRICT)
            return entry->tag;
    }
    return UNREADABLE;
}

/* A plain int is far more often an id or a descriptor. Rust's and Zig's unsigned types start with a u too. */
static bool is_size_type(const char *name)
{
    return name && (name[0] == 'u' || strstr(name, "long"));
}

static bool takes_size(const ht_dwarf_entry *function)
{
    ht_dwarf_entry child;
    uint64_t offset = function->offset;
    if (!function->has_children || !ht_dwarf_read_entry(function->unit, &offset, &child))
        return false;
    while (ht_dwarf_read_entry(function->unit, &offset, &child) && child.tag && !child.has_children)
        if (child.tag == PARAMETER && move_to_type(&child) == BASE_TYPE &&
            is_size_type(ht_dwarf_entry_string(&child, HT_ATTRIBUTE_NAME)))
            return true;
    return false;
}

ht_signature ht_dwarf_signature(ht_dwarf_entry function, bool has_types)
{
    for (unsigned step = 0;
         !function.values[HT_ATTRIBUTE_TYPE].kind && function.values[HT_ATTRIBUTE_ORIGIN].kind; step++)
        if (step == STEPS_MAX || !ht_dwarf_follow(&function, HT_ATTRIBUTE_ORIGIN))
            return HT_SIGNATURE_UNKNOWN;
    ht_dwarf_entry type = function;
    uint64_t result = move_to_type(&type);
    if (result == UNREADABLE || (result == VOID && !has_types))
        return HT_SIGNATURE_UNKNOWN;
    if (result != POINTER)
        return HT_SIGNATURE_OTHER;
    uint64_t target = move_to_type(&type);
    if (target == VOID)
        return takes_size(&function) ? HT_SIGNATURE_LIKE_MALLOC : HT_SIGNATURE_LIKE_STRDUP;
    const char *name = target == BASE_TYPE ? ht_dwarf_entry_string(&type, HT_ATTRIBUTE_NAME) : NULL;
    return name && (strstr(name, "char") || strcmp(name, "u8") == 0) ? HT_SIGNATURE_LIKE_STRDUP
                                                                     : HT_SIGNATURE_OTHER;
}
