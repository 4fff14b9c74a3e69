#include "tools/analysis/sites/skips.h"

#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/names.h"

static const char *main_file(ht_skips *skips)
{
    enum { FIRST_FRAMES = 4096 };
    size_t end = ht_min(skips->catalog->frames.count, FIRST_FRAMES);
    for (uint32_t frame = HT_FIRST_FRAME; !skips->main_file && frame < end; frame++) {
        if (strcmp(ht_symbols_function(skips->symbols, frame)->function, "main") == 0) {
            size_t count;
            const ht_location *locations = ht_symbols_locate(skips->symbols, frame, &count);
            skips->main_file = locations[count - 1].file;
        }
    }
    return skips->main_file ? skips->main_file : (skips->main_file = "");
}

/* A plain word must not match any part of a path: `--skip pool` would hide all of ~/pool/main.c. So it takes
 * only a whole folder's name, and none of the folders that the program itself lies in. */
static bool skips_path(ht_skips *skips, const char *pattern, const ht_location *location)
{
    bool has_folder = strchr(pattern, '/');
    const char *library = location->module ? ht_base_name(location->module) : "";
    if (has_folder ? strstr(library, ".so") && ht_pattern_matches(pattern, location->module)
                   : strstr(pattern, ".so") && ht_pattern_matches(pattern, library))
        return true;
    if (!location->file)
        return false;
    if (has_folder || strchr(pattern, '.'))
        return ht_pattern_matches(pattern, has_folder ? location->file : ht_base_name(location->file));
    char *folder = ht_format("/%s/", pattern);
    bool matches = strstr(location->file, folder) && *main_file(skips) && !strstr(main_file(skips), folder);
    free(folder);
    return matches;
}

bool ht_skips_match(ht_skips *skips, const ht_location *location, const char *short_name)
{
    for (size_t i = 0; i < skips->patterns.count; i++)
        if (ht_pattern_matches(skips->patterns.items[i], short_name) ||
            skips_path(skips, skips->patterns.items[i], location))
            return true;
    return false;
}
