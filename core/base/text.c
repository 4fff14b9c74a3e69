#include "core/base/text.h"

#include <string.h>

ht_text ht_text_to(char *bytes, size_t capacity, ht_text_sink *sink, void *context)
{
    bytes[0] = '\0';
    return (ht_text){.bytes = bytes, .capacity = capacity, .sink = sink, .context = context};
}

ht_text ht_text_in(char *bytes, size_t capacity)
{
    return ht_text_to(bytes, capacity, NULL, NULL);
}

void ht_text_flush(ht_text *text)
{
    if (!text->sink || text->length == 0)
        return;
    text->sink(text->context, text->bytes, text->length);
    text->length = 0;
    text->bytes[0] = '\0';
}

void ht_text_add(ht_text *text, const char *bytes, size_t length)
{
    for (;;) {
        size_t part = ht_min(length, text->capacity - 1 - text->length);
        memcpy(text->bytes + text->length, bytes, part);
        text->length += part;
        text->bytes[text->length] = '\0';
        if (part == length)
            return;
        if (!text->sink) {
            text->truncated = true;
            return;
        }
        ht_text_flush(text);
        bytes += part;
        length -= part;
    }
}

typedef struct {
    size_t width;
    char padding;
    bool wide;
} number_style;

static void add_number(ht_text *text, uint64_t magnitude, unsigned base, bool negative, number_style style)
{
    char digits[24];
    char *end = digits + sizeof digits;
    char *start = end;
    do {
        *--start = "0123456789abcdef"[magnitude % base];
        magnitude /= base;
    } while (magnitude);
    if (negative)
        *--start = '-';
    while (start > digits && (size_t)(end - start) < style.width)
        *--start = style.padding;
    ht_text_add(text, start, (size_t)(end - start));
}

static const char *read_style(const char *format, number_style *style)
{
    *style = (number_style){.padding = *format == '0' ? '0' : ' '};
    for (; *format >= '0' && *format <= '9'; format++)
        style->width = style->width * 10 + (size_t)(*format - '0');
    for (; *format == 'l' || *format == 'z'; format++)
        style->wide = true;
    return format;
}

void ht_text_vprintf(ht_text *text, const char *format, va_list values)
{
    for (;; format++) {
        size_t plain = strcspn(format, "%");
        ht_text_add(text, format, plain);
        if (!format[plain])
            return;
        number_style style;
        format = read_style(format + plain + 1, &style);
        size_t limit = SIZE_MAX / 2;
        if (format[0] == '.' && format[1] == '*') {
            limit = (size_t)va_arg(values, int);
            format += 2;
        }
        if (*format == 's') {
            const char *string = va_arg(values, const char *);
            ht_text_add(text, string, strnlen(string, limit));
        } else if (*format == 'c') {
            char character = (char)va_arg(values, int);
            ht_text_add(text, &character, 1);
        } else if (*format == 'd') {
            int64_t value = style.wide ? va_arg(values, int64_t) : (int64_t)va_arg(values, int);
            add_number(text, value < 0 ? -(uint64_t)value : (uint64_t)value, 10, value < 0, style);
        } else if (*format == 'u' || *format == 'x') {
            uint64_t value = style.wide ? va_arg(values, uint64_t) : (uint64_t)va_arg(values, unsigned);
            add_number(text, value, *format == 'x' ? 16 : 10, false, style);
        } else if (*format == '%') {
            ht_text_add(text, "%", 1);
        } else {
            return; /* An unknown conversion: the remaining values cannot be located. */
        }
    }
}

void ht_text_printf(ht_text *text, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    ht_text_vprintf(text, format, values);
    va_end(values);
}

size_t ht_utf8_decode(const char *bytes, uint32_t *code_point)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    uint8_t lead = (uint8_t)bytes[0];
    *code_point = lead;
    if (lead < 0x80)
        return 1;
    if (lead < 0xC0 || lead > 0xF4)
        return 0;
    size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
    uint32_t code = lead & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if (((uint8_t)bytes[i] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | ((uint8_t)bytes[i] & 0x3FU);
    }
    if (code < smallest[length] || code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF))
        return 0;
    *code_point = code;
    return length;
}

/* C0 and C1 controls, and the marks that reorder the rest of a line. */
static bool is_control(uint32_t code)
{
    return code < 0x20 || (code >= 0x7F && code < 0xA0) || (code >= 0x202A && code <= 0x202E) ||
           (code >= 0x2066 && code <= 0x2069);
}

void ht_text_add_escaped(ht_text *text, const char *name)
{
    while (*name) {
        uint32_t code;
        size_t length = ht_utf8_decode(name, &code);
        if (length == 0 || is_control(code)) {
            ht_text_printf(text, "\\x%02x", (unsigned)(uint8_t)*name++);
        } else {
            ht_text_add(text, name, length);
            name += length;
        }
    }
}
