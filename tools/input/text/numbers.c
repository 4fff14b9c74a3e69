#include "tools/input/text/numbers.h"

#include <string.h>
#include <strings.h>

#include "core/base/macros.h"

#define DIGITS "0123456789"

static const char not_a_number[] = "is not a number";
static const char too_large[] = "is above the limit of 2^64 - 1";

static bool has_hex_prefix(const char *text)
{
    return text[0] == '0' && (text[1] | 0x20) == 'x';
}

HT_INLINE unsigned digit_value(char digit)
{
    unsigned decimal = (unsigned)(digit - '0');
    unsigned letter = (unsigned)((digit | 0x20) - 'a');
    return decimal < 10 ? decimal : letter < 6 ? letter + 10 : 16;
}

/* Appends the digits at `*text` to `*number` and moves past them. False on overflow. */
HT_INLINE bool append_digits(const char **text, unsigned base, uint64_t *number)
{
    uint64_t value = *number;
    const char *at = *text;
    for (unsigned digit; (digit = digit_value(*at)) < base; at++)
        if (__builtin_mul_overflow(value, base, &value) || __builtin_add_overflow(value, digit, &value))
            return false;
    *number = value;
    *text = at;
    return true;
}

const char *ht_read_hex(const char *text, uint64_t *number)
{
    const char *digits = has_hex_prefix(text) ? text + 2 : text;
    const char *end = digits;
    *number = 0;
    if (!append_digits(&end, 16, number))
        return too_large;
    return end == digits || *end ? not_a_number : NULL;
}

/* The length of the thousands separator at `text`, if exactly three digits follow it; else 0. */
static size_t group_mark_size(const char *text)
{
    static const char *const marks[] = {",", ".", " ", "'", "_", "\u00A0", "\u202F", "\u2019"};
    for (size_t i = 0; i < HT_COUNT(marks); i++) {
        size_t size = strlen(marks[i]);
        if (strncmp(text, marks[i], size) == 0 && strspn(text + size, DIGITS) == 3 &&
            (text[size + 3] | 0x20) != 'e')
            return size;
    }
    return 0;
}

static bool is_point(char mark)
{
    return mark == '.' || mark == ',';
}

/* Spreadsheets round what they show with an exponent, so it counts only if it has every digit. */
static const char *read_exponent(const char *fraction, size_t length, uint64_t *number)
{
    const char *end = fraction + length + 1;
    end += *end == '+';
    uint64_t exponent = 0;
    if (!append_digits(&end, 10, &exponent) || *end || exponent != length || digit_value(end[-1]) > 9)
        return "has lost digits to an exponent; save the column as plain digits";
    return append_digits(&fraction, 10, number) ? NULL : too_large;
}

/* Reads what follows the first run of digits, which is in `*number`: groups of three, then a fraction. */
static const char *read_tail(const char *digits, const char *tail, bool whole, uint64_t *number)
{
    const char *first_mark = tail;
    size_t mark_size = tail - digits <= 3 && *digits != '0' ? group_mark_size(tail) : 0;
    if (mark_size && is_point(*tail) && !tail[4] && (!whole || strcmp(tail + 1, "000") == 0))
        return "could hold thousands or a fraction; write plain digits";
    while (mark_size && strncmp(tail, first_mark, mark_size) == 0 && group_mark_size(tail)) {
        tail += mark_size;
        if (!append_digits(&tail, 10, number))
            return too_large;
    }
    if (!*tail)
        return NULL;
    if ((*tail | 0x20) == 'e' && tail[1] == '+')
        return read_exponent(tail, 0, number);
    if (!is_point(*tail) || (mark_size && *tail == *first_mark))
        return not_a_number;
    size_t fraction = strspn(++tail, DIGITS);
    if ((tail[fraction] | 0x20) == 'e')
        return read_exponent(tail, fraction, number);
    if (!fraction || tail[fraction])
        return not_a_number;
    return whole && strspn(tail, "0") != fraction ? "is not a whole number" : NULL;
}

HT_INLINE const char *read_number(const char *text, bool whole, uint64_t *number)
{
    if (has_hex_prefix(text))
        return ht_read_hex(text, number);
    const char *digits = text + (*text == '+');
    const char *tail = digits;
    *number = 0;
    if (!append_digits(&tail, 10, number))
        return too_large;
    if (tail == digits)
        return *text == '-' && digit_value(text[1]) < 10 ? "is negative" : not_a_number;
    return *tail ? read_tail(digits, tail, whole, number) : NULL;
}

const char *ht_read_whole(const char *text, uint64_t *number)
{
    return read_number(text, true, number);
}

const char *ht_read_rounded_down(const char *text, uint64_t *number)
{
    return read_number(text, false, number);
}

const char *ht_read_address(const char *text, bool bare_is_hex, uint64_t *address)
{
    static const char *const nulls[] = {"(nil)", "(null)", "nil", "null", "nullptr"};
    /* "0x%p" doubles the prefix under most C libraries. */
    if (has_hex_prefix(text) && (has_hex_prefix(text + 2) || text[2] == '('))
        text += 2;
    const char *fault = bare_is_hex ? ht_read_hex(text, address) : ht_read_whole(text, address);
    for (size_t i = 0; fault && i < HT_COUNT(nulls); i++) {
        if (strcasecmp(text, nulls[i]) == 0) {
            *address = 0;
            return NULL;
        }
    }
    return fault;
}

bool ht_is_bare_hex(const char *text)
{
    size_t length = strspn(text, DIGITS "abcdefABCDEF");
    bool padded = length >= 8 && text[0] == '0' && text[strspn(text, "0")];
    return !text[length] && (padded || strspn(text, DIGITS) < length);
}
