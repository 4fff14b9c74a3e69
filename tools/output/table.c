#include "tools/output/table.h"

#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#include "core/base/text.h"
#include "tools/support/memory.h"
#include "tools/support/terminal.h"

enum { GAP = 2, NARROWEST_LAST_COLUMN = 16 };

static const char ellipsis[] = "...";

typedef struct {
    bool right_aligned;
    size_t width;
} column;

struct ht_table {
    HT_ARRAY(column) columns;
    HT_ARRAY(char *) cells; /* escaped, row by row; the first row is the headings */
    bool has_headings;
    locale_t utf8; /* for the width of characters; NULL if the system has no such locale */
};

/* Measures the longest start of `text` that fits in `limit` columns. Returns its columns. */
static size_t measure(const ht_table *table, const char *text, size_t limit, size_t *length)
{
    locale_t previous = uselocale(table->utf8);
    size_t width = 0;
    for (*length = 0; text[*length];) {
        uint32_t code = 0;
        size_t bytes = ht_max(1, ht_utf8_decode(text + *length, &code));
        int known = wcwidth((wchar_t)code);
        size_t columns = known < 0 ? 1 : (size_t)known;
        if (width + columns > limit)
            break;
        width += columns;
        *length += bytes;
    }
    uselocale(previous);
    return width;
}

static size_t width_of(const ht_table *table, const char *text)
{
    size_t length;
    return measure(table, text, SIZE_MAX, &length);
}

void ht_table_take_cell(ht_table *table, char *text)
{
    *HT_PUSH(table->cells) = ht_escaped(text);
    free(text);
}

ht_table *ht_table_create(const char *columns)
{
    ht_table *table = ht_alloc(1, sizeof *table);
    table->utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    char *headings = ht_copy(columns);
    for (char *rest = headings, *heading; (heading = strsep(&rest, "|"));) {
        HT_PUSH(table->columns)->right_aligned = heading[0] == '>';
        ht_table_take_cell(table, ht_copy(heading + 1));
        table->has_headings |= heading[1] != '\0';
    }
    free(headings);
    return table;
}

void ht_table_cell(ht_table *table, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    ht_table_take_cell(table, ht_vformat(format, values));
    va_end(values);
}

void ht_table_cells(ht_table *table, const char *const texts[])
{
    for (; *texts; texts++)
        *HT_PUSH(table->cells) = ht_escaped(*texts);
}

ht_table *ht_table_last(ht_table *table)
{
    while ((table->cells.count + 1) % table->columns.count)
        *HT_PUSH(table->cells) = ht_copy("");
    return table;
}

static void set_widths(ht_table *table, size_t terminal_width)
{
    size_t count = table->columns.count;
    size_t used = 0;
    for (size_t at = 0; at < count; at++) {
        size_t width = 0;
        for (size_t cell = at; cell < table->cells.count; cell += count)
            width = ht_max(width, width_of(table, table->cells.items[cell]));
        used += GAP;
        if (terminal_width && at == count - 1)
            width = ht_min(width, ht_max(terminal_width, used + NARROWEST_LAST_COLUMN) - used);
        table->columns.items[at].width = width;
        used += width;
    }
}

static void print_row(const ht_table *table, size_t first, ht_style style, FILE *out)
{
    size_t blanks = 0; /* held back, so that no line ends with spaces */
    for (size_t at = 0; at < table->columns.count && first + at < table->cells.count; at++) {
        const column *place = &table->columns.items[at];
        const char *text = table->cells.items[first + at];
        const char *ending = width_of(table, text) > place->width ? ellipsis : "";
        size_t room = place->width - strlen(ending);
        size_t length;
        size_t padding = room - measure(table, text, room, &length);
        blanks += GAP + (place->right_aligned ? padding : 0);
        if (*text) {
            ht_print(out, style, "%*s%.*s%s", (int)blanks, "", (int)length, text, ending);
            blanks = 0;
        }
        blanks += place->right_aligned ? 0 : padding;
    }
    putc('\n', out);
}

void ht_table_finish(ht_table *table, FILE *out)
{
    set_widths(table, ht_terminal_width(out));
    if (table->has_headings)
        print_row(table, 0, HT_DIM, out);
    for (size_t first = table->columns.count; first < table->cells.count; first += table->columns.count)
        print_row(table, first, HT_PLAIN, out);

    for (size_t cell = 0; cell < table->cells.count; cell++)
        free(table->cells.items[cell]);
    if (table->utf8)
        freelocale(table->utf8);
    free(table->cells.items);
    free(table->columns.items);
    free(table);
}

enum { LEVELS = 9 };

/* From empty to full. */
static const char *const *level_glyphs(void)
{
    static const char *const blocks[LEVELS] = {"·", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    static const char *const ascii[LEVELS] = {"_", ".", ".", ":", ":", "+", "+", "*", "#"};
    static const char *const variables[] = {"LC_ALL", "LC_CTYPE", "LANG"};
    for (size_t i = 0; i < HT_COUNT(variables); i++) {
        const char *locale = getenv(variables[i]);
        if (locale && *locale)
            return strcasestr(locale, "UTF-8") || strcasestr(locale, "utf8") ? blocks : ascii;
    }
    return ascii;
}

char *ht_bars_text(const double shares[], size_t count)
{
    const char *const *glyphs = level_glyphs();
    size_t capacity = count * strlen("█") + 2;
    ht_text bar = ht_text_in(ht_alloc(capacity, 1), capacity);
    for (size_t i = 0; i < count; i++) {
        size_t level = shares[i] <= 0      ? 0
                       : shares[i] > 0.995 ? LEVELS - 1
                                           : 1 + (size_t)(shares[i] * (LEVELS - 2));
        ht_text_printf(&bar, "%s", glyphs[level]);
    }
    return bar.bytes;
}
