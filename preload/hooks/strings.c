/* Functions that return a new string. The C library's call malloc, and are only forwarded. An allocator may
 * have its own, which bypass malloc, as mimalloc does. */
#include <stdlib.h>
#include <string.h>

#include "preload/hooks/record.h"

HT_LONG_WAY char *copy_recorded(const char *string, bool bounded, size_t most)
{
    size_t length = bounded ? strnlen(string, most) : strlen(string);
    if (ht_sampler_skips_allocation(length + 1))
        return bounded ? ht_real.strndup(string, most) : ht_real.strdup(string);
    ht_record_prepare();
    char *copy = bounded ? ht_real.strndup(string, most) : ht_real.strdup(string);
    return ht_returning(ht_record_allocation(copy, HT_MALLOC, length + 1, 0, HT_HOOK_FRAME));
}

HT_HOOK char *strdup(const char *string)
{
    ht_real_ensure();
    return ht_real.has_own_strings ? copy_recorded(string, false, 0) : ht_real.strdup(string);
}

HT_HOOK char *strndup(const char *string, size_t most)
{
    ht_real_ensure();
    return ht_real.has_own_strings ? copy_recorded(string, true, most) : ht_real.strndup(string, most);
}

HT_HOOK char *realpath(const char *path, char *resolved)
{
    ht_record_prepare();
    ht_sampler_close();
    char *result = ht_real.realpath(path, resolved);
    if (!ht_real.has_own_realpath || resolved || !result)
        return result;
    return ht_returning(ht_record_allocation(result, HT_MALLOC, strlen(result) + 1, 0, HT_HOOK_FRAME));
}
