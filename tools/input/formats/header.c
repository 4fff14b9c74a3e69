#include "tools/input/formats/header.h"

#include <stdlib.h>
#include <string.h>

#include "tools/input/text/numbers.h"
#include "tools/input/text/words.h"

enum { PREFIX_MAX = 160, LOOK_AHEAD_LINES = 10000 };

static bool ends_prefix(char letter)
{
    return letter == ' ' || letter == ':' || letter == ']' || letter == '>';
}

static unsigned named_columns(const ht_columns *columns)
{
    unsigned count = 0;
    for (ht_column column = 0; column < HT_COLUMN_COUNT; column++)
        count += columns->position[column] != HT_NO_COLUMN;
    return count;
}

ht_columns ht_find_header(const char *line, bool *has_prefix)
{
    *has_prefix = false;
    if (!strcasestr(line, "size") && !strcasestr(line, "address"))
        return (ht_columns){.missing = ht_column_name(HT_COLUMN_SIZE)};
    ht_columns best = ht_columns_of(line);
    if (!strcasestr(line, "op") || !strcasestr(line, "address"))
        return best;
    /* "Requested size" is a column's name, not "size" after a prefix. */
    size_t first_mark = strcspn(line, "0123456789:]>$#");
    for (size_t at = 1; at < PREFIX_MAX && line[at - 1] && line[at]; at++) {
        if (at <= first_mark || !ends_prefix(line[at - 1]) || !ht_is_letter(line[at]))
            continue;
        ht_columns columns = ht_columns_of(line + at);
        bool spaced = columns.separator == ' ';
        if (!columns.missing && (!spaced || named_columns(&columns) == columns.count) &&
            (best.missing || named_columns(&columns) > named_columns(&best))) {
            best = columns;
            *has_prefix = true;
        }
    }
    return best;
}

static bool is_separator(char letter, char separator)
{
    return letter == separator || (separator == ' ' && letter == '\t');
}

/* The start of the cell that lies `cells` before the one at `at`, or NULL. */
static char *cells_back(char *line, char *at, size_t cells, char separator)
{
    for (size_t cell = 0; cell < cells; cell++) {
        while (at > line && at[-1] == ' ' && !(separator == ' ' && (at - 1 == line || at[-2] != ' ')))
            at--;
        if (at == line || !is_separator(*--at, separator))
            return NULL;
        bool is_first = cell + 1 == cells;
        while (at > line && !is_separator(at[-1], separator) && !(is_first && ends_prefix(at[-1])))
            at--;
    }
    return at;
}

char *ht_find_row(char *line, const ht_columns *columns)
{
    size_t position = columns->position[HT_COLUMN_OP];
    for (ht_slice word = ht_next_word(line); word.length; word = ht_next_word(word.start + word.length)) {
        ht_op op;
        if (!ht_op_of_word(word, &op))
            continue;
        char *start = line + (word.start - line);
        const char *end = start + word.length;
        bool quoted = start > line && start[-1] == '"' && *end == '"';
        end += quoted;
        end += columns->separator == ' ' ? 0 : strspn(end, " ");
        char *row = is_separator(*end, columns->separator) || (!*end && position + 1 == columns->count)
                        ? cells_back(line, start - quoted, position, columns->separator)
                        : NULL;
        if (row)
            return row;
    }
    return NULL;
}

bool ht_is_console_line(const char *line, const ht_columns *columns)
{
    char *copy = ht_copy(line);
    ht_remove_escapes(copy);
    const char *row = ht_find_row(copy, columns);
    bool is_console = row && (row > copy || strcmp(copy, line) != 0);
    ht_fields cells;
    uint64_t address;
    if (!row && ht_split_row(copy, columns->separator, &cells)) /* a cell's quote is not closed */
        is_console = columns->separator == ' ';
    else if (!row)
        is_console = ht_read_address(ht_cell(columns, &cells, HT_COLUMN_ADDRESS), true, &address) != NULL;
    free(copy);
    return is_console;
}

static bool is_row(const ht_columns *columns, char *row, ht_fields *cells)
{
    ht_op op;
    return !ht_split_row(row, columns->separator, cells) &&
           ht_op_find(ht_cell(columns, cells, HT_COLUMN_OP), &op);
}

/* Notes whether the table is part of a console, and whether its addresses are hex: many C libraries print %p
 * without 0x, which "20000100" alone does not show. */
static void look_at_line(ht_format_probe *probe, ht_columns *columns, char *line)
{
    ht_text_layout *layout = &probe->layout;
    if (layout->is_console)
        ht_remove_escapes(line);
    const char *row = layout->is_console ? ht_find_row(line, columns) : line;
    char *copy = ht_copy(row ? row : "");
    ht_fields cells;
    if (is_row(columns, copy, &cells)) {
        layout->bare_is_hex |= ht_is_bare_hex(ht_cell(columns, &cells, HT_COLUMN_ADDRESS));
    } else if (!ht_is_blank_or_comment(line) && !(cells.count && *cells.items[cells.count - 1] == '#')) {
        bool has_prefix;
        ht_columns again = ht_find_header(line, &has_prefix);
        if (!again.missing)
            *columns = again;
        layout->is_console |=
            has_prefix || (again.missing && !probe->place->unended && ht_is_console_line(line, columns));
    }
    free(copy);
}

static void look_ahead(ht_format_probe *probe, ht_columns *columns)
{
    uint64_t last = probe->place->number + LOOK_AHEAD_LINES;
    probe->limit = UINT64_MAX;
    for (char *line; probe->place->number < last && (line = ht_probe_next(probe));)
        if (*line != '#')
            look_at_line(probe, columns, line);
}

/* Perhaps after a prefix. */
static bool is_like_row(const char *line)
{
    const char *last_space = strrchr(line, ' ');
    const char *last_colon = strrchr(line, ':');
    return ht_is_like_row(line) || (last_space && ht_is_like_row(last_space + 1)) ||
           (last_colon && ht_is_like_row(last_colon + 1));
}

uint64_t ht_table_probe(ht_format_probe *probe)
{
    for (char *line; (line = ht_probe_next(probe));) {
        if (ht_is_blank_or_comment(line))
            continue;
        size_t length = strlen(line);
        ht_remove_escapes(line);
        bool has_prefix;
        ht_columns columns = ht_find_header(line, &has_prefix);
        if (!columns.missing) {
            probe->layout.preamble_lines = probe->place->number - 1;
            probe->layout.is_console = has_prefix || strlen(line) != length;
            probe->refusal.message[0] = '\0';
            look_ahead(probe, &columns);
            return HT_CERTAIN;
        }
        if (!probe->layout.first_unread_row && is_like_row(line))
            probe->layout.first_unread_row = probe->place->number;
        if (columns.required == HT_REQUIRED_COLUMNS - 1 && !ht_failed(&probe->refusal) &&
            !probe->layout.first_unread_row && !strpbrk(line, "0123456789"))
            ht_lines_error(probe->lines, &probe->refusal,
                           "the header has no column named %s; a table needs op, size and address",
                           columns.missing);
    }
    return 0;
}
