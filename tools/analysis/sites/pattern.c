#include "tools/analysis/sites/pattern.h"

#include <string.h>

bool ht_pattern_matches(const char *pattern, const char *text)
{
    if (!text || !*text)
        return false;
    bool anchored = *pattern == '^';
    pattern += anchored;
    if (anchored && *pattern != *text && *pattern != '*' && *pattern) /* most tries end here */
        return false;
    const char *text_end = text + strlen(text);
    for (;; anchored = false) {
        size_t length = strcspn(pattern, "*");
        size_t left = (size_t)(text_end - text);
        bool last = !pattern[length];
        if (last && length && pattern[length - 1] == '$') {
            length--;
            return (anchored ? left == length : left >= length) &&
                   !memcmp(text_end - length, pattern, length);
        }
        const char *found = memmem(text, anchored && length < left ? length : left, pattern, length);
        if (!found || last)
            return found;
        text = found + length;
        pattern += length + 1;
    }
}
