/* Small questions about strings. */
#ifndef HT_SUPPORT_STRINGS_H
#define HT_SUPPORT_STRINGS_H

#include <stdbool.h>
#include <string.h>

static inline bool ht_starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

#endif
