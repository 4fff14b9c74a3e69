#include "tools/input/text/escapes.h"

#include <string.h>

#include "tools/input/text/words.h"
#include "tools/support/strings.h"

enum { ESC = 0x1B };

/* The length of ESC at `text`, as a byte or as serial monitors show it; or 0. */
static size_t escape_size(const char *text)
{
    if (*text == ESC)
        return 1;
    if (*text == '^' && text[1] == '[' && text[2] == '[')
        return 2;
    return *text == '\xE2' && ht_starts_with(text, "\u241B[") ? 3 : 0;
}

/* "[0;32m" and "[0m" are colours even without their ESC, but "[5min]" is not. */
static size_t bare_colour_size(const char *text)
{
    if (text[0] != '[' || (text[1] != '0' && text[1] != '1'))
        return 0;
    size_t length = 1 + strspn(text + 1, "0123456789;");
    bool is_colour = text[2] == ';' || (length == 2 && text[1] == '0' && !ht_starts_with(text + 2, "ms"));
    return is_colour && text[length] == 'm' ? length + 1 : 0;
}

static size_t sequence_size(const char *text)
{
    size_t length = escape_size(text);
    if (!length)
        return bare_colour_size(text);
    if (text[length] == ']') { /* a window title, up to BEL or the next ESC */
        length += strcspn(text + length, "\a\x1B");
        return length + (text[length] == '\a');
    }
    char last_parameter = text[length] == '[' ? '?' : '/';
    length += text[length] == '[';
    while (text[length] >= ' ' && text[length] <= last_parameter)
        length++;
    return length + (text[length] >= '0' && text[length] <= '~');
}

void ht_remove_escapes(char *line)
{
    char *to = line + strcspn(line, "\x1B[^\xE2");
    for (const char *from = to; *from;) {
        bool may_start = *from == ESC || *from == '[' || *from == '^' || *from == '\xE2';
        size_t size = may_start ? sequence_size(from) : 0;
        from += size;
        if (!size)
            *to++ = *from++;
        else if (to > line && ht_in_word(to[-1]) && ht_in_word(*from))
            *to++ = ' ';
    }
    *to = '\0';
}
