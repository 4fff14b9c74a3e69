/* LeakSanitizer's patterns, which --skip shares. */
#ifndef HT_SITES_PATTERN_H
#define HT_SITES_PATTERN_H

#include <stdbool.h>

/* Whether the pattern occurs anywhere in the text. `*` stands for any run of characters, a leading `^`
 * for the start and a trailing `$` for the end. Nothing matches a NULL or empty text. */
bool ht_pattern_matches(const char *pattern, const char *text);

#endif
