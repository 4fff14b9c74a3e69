#include "tools/output/bars.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/text.h"
#include "tools/support/memory.h"

enum { LEVELS = 9 };

/* From empty to full. */
static const char *const *level_glyphs(void)
{
    static const char *const blocks[LEVELS] = {"·", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    static const char *const ascii[LEVELS] = {"_", ".", ".", ":", ":", "+", "+", "*", "#"};
    static const char *const variables[] = {"LC_ALL", "LC_CTYPE", "LANG"};
    for (size_t i = 0; i < HT_COUNT(variables); i++) {
        const char *locale = getenv(variables[i]);
        if (locale && *locale)
            return strcasestr(locale, "UTF-8") || strcasestr(locale, "utf8") ? blocks : ascii;
    }
    return ascii;
}

char *ht_bars_text(const double shares[], size_t count)
{
    const char *const *glyphs = level_glyphs();
    size_t capacity = count * strlen("█") + 2;
    ht_text bar = ht_text_in(ht_alloc(capacity, 1), capacity);
    for (size_t i = 0; i < count; i++) {
        size_t level = shares[i] <= 0      ? 0
                       : shares[i] > 0.995 ? LEVELS - 1
                                           : 1 + (size_t)(shares[i] * (LEVELS - 2));
        ht_text_printf(&bar, "%s", glyphs[level]);
    }
    return bar.bytes;
}
