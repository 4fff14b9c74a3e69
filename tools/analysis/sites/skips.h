/* What --skip names. */
#ifndef HT_SITES_SKIPS_H
#define HT_SITES_SKIPS_H

#include "tools/symbols/symbols.h"

/* Fill in the first two members, and push the patterns. Release `patterns.items` with free. */
typedef struct {
    const ht_catalog *catalog;
    ht_symbols *symbols;
    HT_ARRAY(const char *) patterns;
    const char *main_file; /* NULL until it is needed; empty if unknown */
} ht_skips;

/* Every pattern is tried on the short name. One that looks like a path, or is a folder's name, is also tried
 * on the source file and the library. */
bool ht_skips_match(ht_skips *skips, const ht_location *location, const char *short_name);

#endif
