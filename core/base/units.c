#include "core/base/units.h"

#include <inttypes.h>
#include <string.h>

#include "core/base/macros.h"
#include "core/base/text.h"

static const char unit_letters[] = "KMGTPE";

static char upper(char letter)
{
    return (char)(letter >= 'a' && letter <= 'z' ? letter - 'a' + 'A' : letter);
}

static unsigned digit_value(char digit)
{
    if (digit >= '0' && digit <= '9')
        return (unsigned)(digit - '0');
    return upper(digit) >= 'A' && upper(digit) <= 'F' ? (unsigned)(upper(digit) - 'A' + 10) : 16;
}

/* Returns the end of the digits, or NULL if there are none or they overflow. */
static const char *read_digits(const char *text, unsigned base, uint64_t *number)
{
    const char *start = text;
    for (*number = 0; digit_value(*text) < base; text++)
        if (__builtin_mul_overflow(*number, base, number) ||
            __builtin_add_overflow(*number, digit_value(*text), number))
            return NULL;
    return text == start ? NULL : text;
}

bool ht_parse_number(const char *text, uint64_t *number)
{
    bool hex = text[0] == '0' && upper(text[1]) == 'X';
    const char *end = read_digits(hex ? text + 2 : text, hex ? 16 : 10, number);
    return end && !*end;
}

static bool read_unit(const char *text, unsigned *shift)
{
    text += *text == ' ';
    const char *letter = *text ? strchr(unit_letters, upper(*text)) : NULL;
    *shift = letter ? 10 * (unsigned)(letter - unit_letters + 1) : 0;
    if (letter)
        text += upper(text[1]) == 'I' ? 2 : 1;
    text += upper(*text) == 'B';
    return !*text;
}

bool ht_parse_size(const char *text, uint64_t *bytes)
{
    if (ht_parse_number(text, bytes))
        return true;
    uint64_t whole;
    uint64_t fraction = 0;
    uint64_t scale = 1;
    const char *end = read_digits(text, 10, &whole);
    if (end && *end == '.') {
        const char *first = end + 1;
        end = read_digits(first, 10, &fraction);
        if (!end || end - first > 18)
            return false;
        for (; first < end; first++)
            scale *= 10;
    }
    unsigned shift;
    if (!end || !read_unit(end, &shift) || (scale > 1 && shift == 0) || whole > UINT64_MAX >> shift)
        return false;
    *bytes = (whole << shift) + (uint64_t)(((ht_uint128)fraction << shift) / scale);
    return true;
}

ht_label ht_bytes(uint64_t bytes)
{
    ht_label label;
    ht_text text = ht_text_in(label.text, sizeof label.text);
    if (bytes < 1024) {
        ht_text_printf(&text, "%" PRIu64 " B", bytes);
        return label;
    }
    const char *letter = unit_letters;
    for (; bytes >= 1024 * 1024 - 512; bytes /= 1024)
        letter++;
    uint64_t tenths = (bytes * 10 + 512) / 1024;
    if (tenths < 1000)
        ht_text_printf(&text, "%" PRIu64 ".%" PRIu64 " %ciB", tenths / 10, tenths % 10, *letter);
    else
        ht_text_printf(&text, "%" PRIu64 " %ciB", (bytes + 512) / 1024, *letter);
    return label;
}

ht_label ht_count(uint64_t count)
{
    ht_label label;
    ht_text text = ht_text_in(label.text, sizeof label.text);
    uint64_t group = 1;
    while (count / group >= 1000)
        group *= 1000;
    ht_text_printf(&text, "%" PRIu64, count / group);
    for (group /= 1000; group; group /= 1000)
        ht_text_printf(&text, ",%03" PRIu64, count / group % 1000);
    return label;
}

ht_label ht_share_label(uint64_t part, uint64_t whole)
{
    uint64_t percent = whole ? (uint64_t)(((ht_uint128)part * 100 + whole / 2) / whole) : 0;
    if (percent == 0 && part)
        return (ht_label){"<1%"};
    if (percent == 100 && part < whole)
        return (ht_label){">99%"};
    ht_label label;
    ht_text text = ht_text_in(label.text, sizeof label.text);
    ht_text_printf(&text, "%" PRIu64 "%%", percent);
    return label;
}

ht_label ht_within(ht_label figure, uint64_t amount, uint64_t error)
{
    if (!error || !amount)
        return figure;
    uint64_t tenths = ht_max((uint64_t)(((ht_uint128)ht_min(error, amount) * 1000 + amount / 2) / amount), 1);
    ht_label label;
    ht_text text = ht_text_in(label.text, sizeof label.text);
    if (tenths < 10)
        ht_text_printf(&text, "%s ±0.%" PRIu64 "%%", figure.text, tenths);
    else
        ht_text_printf(&text, "%s ±%" PRIu64 "%%", figure.text, (tenths + 5) / 10);
    return label;
}

ht_label ht_bytes_within(uint64_t bytes, uint64_t error)
{
    return ht_within(ht_bytes(bytes), bytes, error);
}

ht_label ht_count_within(uint64_t count, uint64_t error)
{
    return ht_within(ht_count(count), count, error);
}
