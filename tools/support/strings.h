/* Small questions about strings. */
#ifndef HT_SUPPORT_STRINGS_H
#define HT_SUPPORT_STRINGS_H

#include <stdbool.h>
#include <string.h>

static inline bool ht_starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* Whether a spreadsheet would compute a cell with this text, once any apostrophes before it are gone. */
static inline bool ht_is_like_formula(const char *text)
{
    text += strspn(text, "'");
    return *text && strchr("=+-@", *text);
}

#endif
