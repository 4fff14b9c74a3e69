#include "tools/cli/suggest.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>

#include "core/base/macros.h"

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Whether that many insertions, deletions, changes or swaps of neighbours turn one into the other. */
static bool within(const char *a, const char *b, size_t edits)
{
    for (; *a && same_letter(*a, *b); b++)
        a++;
    if (!*a || !*b)
        return strlen(a) + strlen(b) <= edits;
    if (edits-- == 0)
        return false;
    bool swapped = same_letter(a[0], b[1]) && same_letter(a[1], b[0]);
    return within(a + 1, b, edits) || within(a, b + 1, edits) || within(a + 1, b + 1, edits) ||
           (swapped && within(a + 2, b + 2, edits));
}

void ht_suggestion_consider(ht_suggestion *suggestion, const char *name)
{
    size_t length = strlen(suggestion->typed);
    size_t allowed = ht_min(length / 3, 2);
    size_t distance = 0;
    while (distance <= allowed && !within(suggestion->typed, name, distance))
        distance++;
    bool is_part = length >= 3 && strstr(name, suggestion->typed);
    if ((distance <= allowed || is_part) && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = name;
        suggestion->distance = distance;
    }
}
