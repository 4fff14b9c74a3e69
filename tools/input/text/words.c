#include "tools/input/text/words.h"

#include <string.h>
#include <strings.h>

#include "core/base/macros.h"
#include "tools/support/strings.h"

ht_slice ht_next_word(const char *text)
{
    while (*text && !ht_in_word(*text))
        text++;
    ht_slice word = {text, 0};
    while (ht_in_word(text[word.length]))
        word.length++;
    return word;
}

bool ht_word_is_one_of(ht_slice word, const char *list)
{
    while (word.length && *list) {
        size_t same = 0;
        while (same < word.length && list[same] > ' ' &&
               list[same] == (word.start[same] | (ht_is_letter(word.start[same]) ? 0x20 : 0)))
            same++;
        if (same == word.length && list[same] <= ' ')
            return true;
        for (list += same; *list && *list++ != ' ';)
            continue;
    }
    return false;
}

/* Shortens the word by `ending`, if it has it. */
static bool cut_ending(ht_slice *word, const char *ending)
{
    size_t length = strlen(ending);
    if (word->length < length || (word->start[word->length - 1] | 0x20) != (ending[length - 1] | 0x20) ||
        strncasecmp(word->start + word->length - length, ending, length) != 0)
        return false;
    word->length -= length;
    return true;
}

/* Whether what was cut off is a word of its own: in "k_free", "vPortFree" and "kfree", not in "lockfree". */
static bool was_last_part(ht_slice rest)
{
    if (rest.length <= 1)
        return true;
    char before = rest.start[rest.length - 1], first = rest.start[rest.length];
    return before == '_' || (first < 'a' && before >= 'a') || cut_ending(&rest, "port") ||
           cut_ending(&rest, "mem");
}

static ht_op op_of_alloc(ht_slice before)
{
    if (cut_ending(&before, "aligned_") || cut_ending(&before, "aligned"))
        return HT_MEMALIGN;
    ht_slice rest = before;
    if (cut_ending(&rest, "re") && was_last_part(rest))
        return HT_REALLOC;
    rest = before;
    if (cut_ending(&rest, "de") && was_last_part(rest))
        return HT_FREE;
    rest = before;
    return cut_ending(&rest, "c") && was_last_part(rest) ? HT_CALLOC : HT_MALLOC;
}

bool ht_op_of_word(ht_slice word, ht_op *op)
{
    static const char *const allocs[] = {"alloc",      "allocate",   "allocated",
                                         "allocating", "allocation", "alloced"};
    static const char *const frees[] = {"free", "freed", "freeing", "release", "released", "delete"};
    if (word.length < strlen("new") || !ht_is_letter(word.start[word.length - 1]))
        return false;
    if (!cut_ending(&word, "_r"))
        cut_ending(&word, "_hook");
    for (size_t i = 0; i < HT_COUNT(allocs); i++) {
        if (cut_ending(&word, allocs[i])) {
            *op = op_of_alloc(word);
            return true;
        }
    }
    *op = HT_FREE;
    for (size_t i = 0; i < HT_COUNT(frees); i++)
        if (cut_ending(&word, frees[i]))
            return was_last_part(word);
    *op = cut_ending(&word, "memalign") ? HT_MEMALIGN : HT_MALLOC;
    return *op == HT_MEMALIGN || ht_word_is_one_of(word, "new");
}

static bool has_hex_prefix(const char *text)
{
    return text[0] == '0' && (text[1] | 0x20) == 'x';
}

ht_numeral ht_scan_number(const char *text, bool hex)
{
    enum { DIGITS_MAX = 32 };
    ht_numeral number = {.prefixed = has_hex_prefix(text)};
    const char *digits = number.prefixed ? text + 2 : text;
    uint64_t base = hex || number.prefixed ? 16 : 10;
    for (;; number.digits++) {
        char digit = digits[number.digits];
        bool is_letter = base == 16 && (digit | 0x20) >= 'a' && (digit | 0x20) <= 'f';
        if (!is_letter && !ht_is_digit(digit))
            break;
        number.has_letter |= is_letter;
        uint64_t value = (uint64_t)(is_letter ? (digit | 0x20) - 'a' + 10 : digit - '0');
        if (number.digits == DIGITS_MAX || __builtin_mul_overflow(number.value, base, &number.value) ||
            __builtin_add_overflow(number.value, value, &number.value))
            return (ht_numeral){0};
    }
    number.length = number.digits ? (size_t)(digits - text) + number.digits : 0;
    return number;
}

ht_numeral ht_scan_address(const char *text, bool hex)
{
    static const char *const nulls[] = {"(nil)", "(null)", "nullptr", "null", "nil"};
    /* "0x%p" doubles the prefix under most C libraries. */
    size_t doubled = has_hex_prefix(text) && (has_hex_prefix(text + 2) || text[2] == '(') ? 2 : 0;
    text += doubled;
    ht_numeral number = ht_scan_number(text, hex);
    for (size_t i = 0; !number.length && (*text == '(' || (*text | 0x20) == 'n') && i < HT_COUNT(nulls); i++)
        if (strncasecmp(text, nulls[i], strlen(nulls[i])) == 0)
            number = (ht_numeral){.length = strlen(nulls[i])};
    number.length += number.length ? doubled : 0;
    return number;
}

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
