#include "tools/input/formats/columns.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "tools/input/text/numbers.h"
#include "tools/input/text/words.h"
#include "tools/support/memory.h"
#include "tools/support/strings.h"

static const char separators[] = "\t,;| ";

const char *ht_column_name(ht_column column)
{
    static const char *const names[HT_COLUMN_COUNT] = {
        "op", "size", "address", "old_address", "alignment", "thread", "time_ms", "event", "stack",
    };
    return names[column];
}

static const char *skip_punctuation(const char *text)
{
    while (*text && (isspace((uint8_t)*text) || strchr("_-.:()[]'", *text)))
        text++;
    return ht_starts_with(text, "\u00A0") ? text + 2 : text;
}

/* "Old Address" is old_address, and "Time (ms)" is time_ms. */
static bool is_named(const char *heading, const char *name)
{
    for (;; heading++, name++) {
        heading = skip_punctuation(heading);
        name = skip_punctuation(name);
        if (tolower((uint8_t)*heading) != *name)
            return false;
        if (!*name)
            return true;
    }
}

ht_columns ht_columns_in(const ht_fields *headings, char separator)
{
    ht_columns columns = {.separator = separator, .count = headings->count, .cells = headings->cells};
    for (ht_column column = 0; column < HT_COLUMN_COUNT; column++) {
        size_t *position = &columns.position[column];
        *position = HT_NO_COLUMN;
        for (size_t at = 0; at < headings->count; at++) {
            if (!is_named(headings->items[at], ht_column_name(column)))
                continue;
            if (*position != HT_NO_COLUMN)
                columns.doubled = ht_column_name(column);
            *position = at;
        }
        if (column < HT_REQUIRED_COLUMNS && *position != HT_NO_COLUMN)
            columns.required++;
        else if (column < HT_REQUIRED_COLUMNS)
            columns.missing = ht_column_name(column);
    }
    return columns;
}

/* Returns the copy of the line that the fields lie in. A malformed line has no fields. */
static char *split_copy(const char *line, char separator, ht_fields *fields)
{
    char *copy = ht_copy(line);
    if (ht_split_row(copy, separator, fields))
        fields->count = 0;
    return copy;
}

ht_columns ht_columns_of(const char *line)
{
    ht_columns best = {0};
    for (const char *separator = separators; *separator; separator++) {
        ht_fields headings;
        char *copy = split_copy(line, *separator, &headings);
        ht_columns columns = ht_columns_in(&headings, *separator);
        free(copy);
        /* Among spaces, a title may hold the names as words; a header is mostly names. */
        if (*separator == ' ' && (headings.count > HT_COLUMN_COUNT + 3 || strpbrk(line, ",;")))
            continue;
        if (separator == separators || columns.required > best.required)
            best = columns;
    }
    return best;
}

bool ht_op_find(const char *name, ht_op *op)
{
    for (*op = 0; *op < HT_OP_COUNT; ++*op)
        if ((*name | 0x20) == *ht_op_name(*op) && strcasecmp(name, ht_op_name(*op)) == 0)
            return true;
    ht_slice word = ht_next_word(name);
    return word.start == name && !name[word.length] && ht_op_of_word(word, op);
}

static bool holds_call(const ht_fields *row, bool spaced)
{
    size_t ops = 0;
    size_t numbers = 0;
    for (size_t at = 0; at < row->count; at++) {
        ht_op op;
        uint64_t number;
        ops += ht_op_find(row->items[at], &op);
        numbers += !ht_read_address(row->items[at], true, &number);
    }
    return ops == 1 && numbers > 0 && (!spaced || numbers + 1 == row->count);
}

bool ht_is_like_row(const char *line)
{
    bool like = false;
    if (!strcasestr(line, "alloc") && !strcasestr(line, "free") && !strcasestr(line, "memalign"))
        return false;
    for (const char *separator = separators; *separator && !like; separator++) {
        ht_fields row;
        char *copy = split_copy(line, *separator, &row);
        like = holds_call(&row, *separator == ' ');
        free(copy);
    }
    return like;
}
