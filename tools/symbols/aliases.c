#include "tools/symbols/aliases.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* Whether a class's name ends just before `end`: as an identifier after its length, as template arguments, or
 * as one of the abbreviations for std. */
static bool follows_class(const char *mangled, size_t end)
{
    for (size_t at = 0; at < end; at++) {
        char *identifier;
        size_t length = isdigit((unsigned char)mangled[at]) ? strtoul(mangled + at, &identifier, 10) : 0;
        if (length && (size_t)(identifier - mangled) + length == end)
            return true;
    }
    return mangled[end - 1] == 'E' || mangled[end - 1] == '_' || mangled[end - 2] == 'S';
}

/* C++ gives one constructor or destructor several names, which differ in a digit after C, CI or D. */
static bool is_variant_digit(const char *name, size_t at)
{
    if (!ht_is_mangled(name) || at < strlen("_ZN1AC") || name[at] < '0' || name[at] > '5')
        return false;
    size_t letter = name[at - 1] == 'I' ? at - 2 : at - 1;
    return (name[letter] == 'C' || name[letter] == 'D') && follows_class(name, letter);
}

static bool same_symbol(const char *a, const char *b)
{
    size_t length = ht_symbol_stem_length(a), differences = 0;
    if (length != ht_symbol_stem_length(b))
        return false;
    for (size_t at = 0; at < length; at++)
        if (a[at] != b[at] && (differences++ || !is_variant_digit(a, at) || !is_variant_digit(b, at)))
            return false;
    return true;
}

/* A mangled name holds each identifier after its length. */
static bool holds_identifier(const char *mangled, const char *plain)
{
    plain += plain[0] == '~';
    size_t length = strcspn(plain, "<");
    char *spelled = ht_format("%zu%.*s", length, (int)length, plain);
    bool holds = strstr(mangled, spelled) != NULL;
    free(spelled);
    return holds;
}

static ht_name_match match_symbol(const char *symbol, ht_source_names names)
{
    if ((names.linkage && same_symbol(symbol, names.linkage)) ||
        (names.plain && same_symbol(symbol, names.plain)))
        return HT_SAME_NAME;
    bool similar = names.plain && ht_is_mangled(symbol) && holds_identifier(symbol, names.plain);
    return similar ? HT_SIMILAR_NAME : HT_UNCONTESTED;
}

ht_name_match ht_match_function(const ht_functions *functions, const ht_function *shown,
                                ht_source_names names, bool linker_folds)
{
    ht_name_match match = match_symbol(shown->symbol.name, names);
    /* Compilers fold too, but not exported C functions, whose addresses must differ. So this is an alias, as
     * strdup is of __strdup. */
    if (match == HT_SAME_NAME ||
        (!linker_folds && !shown->symbol.local && !ht_is_mangled(shown->symbol.name)))
        return match;
    const ht_function *other = shown, *end = functions->items + functions->count;
    while (other > functions->items && other[-1].symbol.start == shown->symbol.start)
        other--;
    for (; other < end && other->symbol.start == shown->symbol.start; other++)
        if (!same_symbol(other->symbol.name, shown->symbol.name) &&
            match_symbol(other->symbol.name, names) >= match)
            return HT_OTHER_FUNCTION;
    return match;
}
