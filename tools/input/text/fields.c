#include "tools/input/text/fields.h"

#include <string.h>

#include "core/base/macros.h"
#include "tools/support/strings.h"

/* No-break space, narrow no-break space, ideographic space, zero-width space, byte-order mark. */
static const char *const wide_spaces[] = {"\u00A0", "\u202F", "\u3000", "\u200B", "\uFEFF"};

static size_t wide_space_size(const char *text)
{
    for (size_t i = 0; i < HT_COUNT(wide_spaces); i++)
        if (ht_starts_with(text, wide_spaces[i]))
            return strlen(wide_spaces[i]);
    return 0;
}

/* The length of the space that starts `text`, or 0. */
HT_INLINE size_t space_size(const char *text)
{
    if (HT_UNLIKELY((signed char)*text < 0))
        return wide_space_size(text);
    return *text == ' ' || *text == '\t' || *text == '\f';
}

/* Stops at a tab if that is the separator. */
HT_INLINE size_t leading_spaces(const char *text, char separator)
{
    size_t count = 0;
    for (size_t size; (size = space_size(text + count)) && !(text[count] == '\t' && separator == '\t');)
        count += size;
    return count;
}

HT_INLINE void end_before_spaces(const char *start, char *end)
{
    while (end > start) {
        char *last = end - 1;
        while (last > start && (*last & 0xC0) == 0x80)
            last--;
        if (!space_size(last))
            break;
        end = last;
    }
    *end = '\0';
}

char *ht_trim(char *text)
{
    text += leading_spaces(text, ' ');
    end_before_spaces(text, text + strlen(text));
    return text;
}

bool ht_is_blank_or_comment(const char *line)
{
    for (const char *at = line;; at++) {
        at += leading_spaces(at, ' ');
        if (*at == '#') /* after a separator, it starts a cell */
            return strcspn(line, ",;|") > (size_t)(at - line);
        if (*at != ',' && *at != ';' && *at != '|' && *at != '"')
            return !*at;
    }
}

/* Moves the quoted text to where its opening quote was. Returns what follows the closing one, or NULL. */
static char *unquote(char *field)
{
    char *to = field;
    for (char *from = field + 1; *from; *to++ = *from++) {
        if (*from == '"' && *++from != '"') {
            *to = '\0';
            return from;
        }
    }
    return NULL;
}

HT_INLINE char *find_separator(char *at, char separator)
{
    if (separator == ' ')
        while (*at && !space_size(at))
            at++;
    else
        while (*at && *at != separator)
            at++;
    return at;
}

const char *ht_split_row(char *line, char separator, ht_fields *fields)
{
    for (fields->count = fields->cells = 0; line;) {
        size_t column = fields->cells++;
        char *field = line + leading_spaces(line, separator);
        bool quoted = *field == '"';
        char *rest = quoted ? unquote(field) : field;
        if (!rest)
            return "a quote is not closed on this line";
        char *end = find_separator(rest, separator);
        if (quoted && rest + leading_spaces(rest, separator) < end)
            return "text follows a closing quote; within quotes, write a quote as \"\"";
        line = *end ? end + (separator == ' ' ? space_size(end) : 1) : NULL;
        if (quoted)
            field = ht_trim(field);
        else
            end_before_spaces(field, end);
        if (column < HT_FIELDS_MAX)
            fields->items[column] = field;
        else if (*field)
            return "the line has more than the limit of 1,024 fields";
        if (*field)
            fields->count = column + 1;
    }
    return NULL;
}

static const char *split_command(char *line, ht_fields *fields)
{
    line += leading_spaces(line, ' ');
    const char *after_word = line + strcspn(line, " \t,;");
    after_word += leading_spaces(after_word, ' ');
    if (*after_word == ',' || *after_word == ';')
        return ht_split_row(line, *after_word, fields);
    /* As in "malloc 1, 20;". */
    for (char *at = line + strlen(line); at-- > line;)
        if ((*at == ',' || *at == ';') && (!at[1] || space_size(at + 1)))
            *at = ' ';
    return ht_split_row(line, ' ', fields);
}

const char *ht_split_words(char *line, ht_fields *fields)
{
    fields->count = fields->cells = 0;
    if (ht_is_blank_or_comment(line))
        return NULL;
    char *comment = strchrnul(line, '#');
    bool in_quotes = false;
    for (const char *at = line; at < comment; at++)
        in_quotes ^= *at == '"';
    if (in_quotes && *comment)
        *comment++ = '"';
    *comment = '\0';
    const char *fault = split_command(line, fields);
    /* A spreadsheet may quote a whole command as one cell. */
    return !fault && fields->count == 1 ? split_command(fields->items[0], fields) : fault;
}
