#include "tools/support/terminal.h"

#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "tools/support/memory.h"
#include "tools/support/progress.h"

enum { ASSUMED_WIDTH = 80 };

static const char *const style_codes[] = {
    [HT_BOLD] = "\033[1m", [HT_DIM] = "\033[2m",     [HT_GOOD] = "\033[32m",
    [HT_BAD] = "\033[31m", [HT_ACCENT] = "\033[36m",
};

static bool shows_style(FILE *out)
{
    const char *no_color = getenv("NO_COLOR");
    return !(no_color && *no_color) && ht_terminal_takes_codes(out);
}

/* Formats with the format's own line breaks turned into spaces. Where the result differs from the true
 * one, the line break is the format's and not a value's. */
HT_PRINTF(1, 0) static char *format_unbroken(const char *format, va_list values)
{
    char *unbroken = ht_copy(format);
    for (char *at = unbroken; (at = strchr(at, '\n'));)
        *at = ' ';
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wformat-nonliteral" /* it has the conversions of `format` */
    char *string = ht_vformat(unbroken, values);
#pragma GCC diagnostic pop
    free(unbroken);
    return string;
}

static void add_styled(ht_text *text, const char *code, const char *line)
{
    if (code && *line)
        ht_text_printf(text, "%s", code);
    ht_text_add_escaped(text, line);
    if (code && *line)
        ht_text_printf(text, "\033[0m");
}

void ht_print(FILE *out, ht_style style, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    char *string = ht_vformat(format, values);
    char *unbroken = format_unbroken(format, values);
    va_end(values);

    ht_progress_make_way(out);
    const char *code = style != HT_PLAIN && shows_style(out) ? style_codes[style] : NULL;
    char buffer[4096];
    ht_text text = ht_text_to(buffer, sizeof buffer, ht_file_sink, out);
    char *line = string;
    for (char *end = string; (end = strchr(end, '\n')); end++) {
        if (unbroken[end - string] == '\n')
            continue;
        *end = '\0';
        add_styled(&text, code, line);
        ht_text_add(&text, "\n", 1);
        line = end + 1;
    }
    add_styled(&text, code, line);
    ht_text_flush(&text);
    free(unbroken);
    free(string);
}

void ht_warn(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    char *message = ht_vformat(format, values);
    va_end(values);
    ht_print(stderr, HT_PLAIN, "heaptrace: warning: %s\n", message);
    free(message);
}

unsigned ht_terminal_width(FILE *out)
{
    struct winsize size;
    if (ioctl(fileno(out), TIOCGWINSZ, &size) != 0)
        return 0;
    return size.ws_col ? size.ws_col : ASSUMED_WIDTH;
}

bool ht_terminal_takes_codes(FILE *out)
{
    const char *kind = getenv("TERM");
    return !(kind && strcmp(kind, "dumb") == 0) && isatty(fileno(out));
}

void ht_file_sink(void *file, const char *bytes, size_t length)
{
    fwrite(bytes, 1, length, file);
}

char *ht_escaped(const char *name)
{
    size_t capacity = strlen("\\xNN") * strlen(name) + 2;
    ht_text text = ht_text_in(ht_alloc(capacity, 1), capacity);
    ht_text_add_escaped(&text, name);
    return text.bytes;
}

char *ht_shell_word(const char *word)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789%+,-./:=@_";
    if (*word && !word[strspn(word, plain)])
        return ht_copy(word);

    /* Only within $'...' does a shell read \xNN back as the byte. */
    char *escaped = ht_escaped(word);
    bool escapes = strcmp(escaped, word) != 0;
    free(escaped);
    size_t capacity = 4 * strlen(word) + sizeof "$''";
    ht_text text = ht_text_in(ht_alloc(capacity, 1), capacity);
    ht_text_printf(&text, "%s'", escapes ? "$" : "");
    for (const unsigned char *byte = (const unsigned char *)word; *byte; byte++) {
        if (escapes && (*byte < ' ' || *byte > '~' || *byte == '\'' || *byte == '\\'))
            ht_text_printf(&text, "\\x%02x", *byte);
        else if (*byte == '\'')
            ht_text_printf(&text, "'\\''");
        else
            ht_text_printf(&text, "%c", *byte);
    }
    ht_text_printf(&text, "'");
    return text.bytes;
}
