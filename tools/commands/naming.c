#include "tools/commands/naming.h"

const ht_flag ht_skip_flags[] = {
    {"skip", "PATTERN", "pass over matching functions, such as your own wrappers; may be repeated", 0},
    {0},
};

ht_namer *ht_args_namer(const ht_args *args, const ht_catalog *catalog)
{
    ht_namer *namer = ht_namer_create(catalog, ht_args_value(args, "sysroot"));
    const char *pattern;
    for (size_t i = 0; (pattern = ht_args_nth(args, "skip", i)); i++)
        ht_namer_skip(namer, pattern);
    return namer;
}
