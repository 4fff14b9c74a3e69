#include "tools/input/text/encoding.h"

#include <string.h>

#include "core/base/text.h"

enum { REPLACEMENT = 0xFFFD, HIGH_SURROGATES = 0xD800, LOW_SURROGATES = 0xDC00, SURROGATES_END = 0xE000 };

/* Longest first, since the mark of UTF-32LE starts with that of UTF-16LE. */
static const struct {
    const char *bytes;
    ht_encoding encoding;
} marks[] = {
    {"\xFF\xFE\0\0", {4, false, 4}}, {"\0\0\xFE\xFF", {4, true, 4}}, {"\xEF\xBB\xBF", {1, false, 3}},
    {"\xFF\xFE", {2, false, 2}},     {"\xFE\xFF", {2, true, 2}},
};

/* Our formats start with ASCII, whose zero bytes give a wide encoding away. */
static ht_encoding detect_unmarked(const uint8_t *bytes, size_t size)
{
    unsigned nonzero = 0;
    for (unsigned i = 0; i < 4; i++)
        nonzero = nonzero << 4 | (i >= size || bytes[i]);
    switch (nonzero) {
    case 0x1010:
        return (ht_encoding){2, false, 0};
    case 0x0101:
        return (ht_encoding){2, true, 0};
    case 0x1000:
        return (ht_encoding){size >= 8 && !bytes[5] && !bytes[6] ? 4 : 1, false, 0};
    case 0x0001:
        return (ht_encoding){size >= 8 && !bytes[5] && !bytes[6] ? 4 : 1, true, 0};
    default:
        return (ht_encoding){1, false, 0};
    }
}

bool ht_encoding_detect(const uint8_t *bytes, size_t size, ht_encoding *encoding)
{
    bool certain = true;
    for (size_t i = 0; i < HT_COUNT(marks); i++) {
        size_t mark_size = marks[i].encoding.mark_size;
        if (memcmp(bytes, marks[i].bytes, ht_min(size, mark_size)) != 0)
            continue;
        if (size >= mark_size) {
            *encoding = marks[i].encoding;
            return certain;
        }
        certain = false;
    }
    *encoding = detect_unmarked(bytes, size);
    return certain;
}

static char *put_utf8(char *out, uint32_t code)
{
    static const uint8_t leads[] = {0x00, 0xC0, 0xE0, 0xF0};
    if (code > 0x10FFFF || (code >= HIGH_SURROGATES && code < SURROGATES_END))
        code = REPLACEMENT;
    unsigned more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    *out++ = (char)(leads[more] | code >> (6 * more));
    while (more--)
        *out++ = (char)(0x80 | (code >> (6 * more) & 0x3F));
    return out;
}

static uint32_t unit_at(ht_encoding encoding, const uint8_t *bytes)
{
    uint32_t unit = 0;
    for (unsigned i = 0; i < encoding.unit_size; i++)
        unit = unit << 8 | bytes[encoding.big_endian ? i : encoding.unit_size - 1 - i];
    return unit;
}

size_t ht_encoding_convert(ht_encoding encoding, const uint8_t *bytes, size_t *size, char *utf8)
{
    if (encoding.unit_size == 1) {
        memcpy(utf8, bytes, *size);
        return *size;
    }
    char *out = utf8;
    size_t at = 0;
    for (; at + encoding.unit_size <= *size; at += encoding.unit_size) {
        uint32_t code = unit_at(encoding, bytes + at);
        if (encoding.unit_size == 2 && code >= HIGH_SURROGATES && code < LOW_SURROGATES) {
            if (at + 4 > *size)
                break;
            uint32_t low = unit_at(encoding, bytes + at + 2);
            if (low >= LOW_SURROGATES && low < SURROGATES_END) {
                code = 0x10000 + ((code - HIGH_SURROGATES) << 10) + (low - LOW_SURROGATES);
                at += 2;
            }
        }
        out = put_utf8(out, code);
    }
    *size = at;
    return (size_t)(out - utf8);
}

bool ht_is_utf8(const char *text)
{
    uint32_t code;
    for (size_t length; *text; text += length)
        if (!(length = ht_utf8_decode(text, &code)))
            return false;
    return true;
}

void ht_utf8_from_windows_1252(const char *text, char *utf8)
{
    /* Where the code page differs from Latin-1. */
    static const uint16_t from_0x80[32] = {
        0x20AC, 0x0081, 0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
        0x2039, 0x0152, 0x008D, 0x017D, 0x008F, 0x0090, 0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
        0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0x009D, 0x017E, 0x0178,
    };
    for (size_t length; *text; text += ht_max(length, 1)) {
        uint32_t code;
        if (!(length = ht_utf8_decode(text, &code)))
            code = (uint8_t)*text < 0xA0 ? from_0x80[(uint8_t)*text - 0x80] : (uint8_t)*text;
        utf8 = put_utf8(utf8, code);
    }
    *utf8 = '\0';
}
