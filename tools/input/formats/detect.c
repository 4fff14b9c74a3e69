/* Tells a text format by its first lines, or says why none fits. */
#include <inttypes.h>
#include <stdlib.h>

#include "tools/input/formats/columns.h"
#include "tools/input/formats/format.h"
#include "tools/input/path.h"
#include "tools/input/text/numbers.h"

/* Titles and boot messages may come first, up to this many bytes. */
enum { PREAMBLE_MAX = 1 << 20 };

/* What the lines so far have been. */
typedef struct {
    uint64_t lines;     /* but for blanks and comments */
    uint64_t numbers;   /* the lines of numbers alone that came last, as in a malloc-lab header */
    uint64_t first_row; /* the first line that is like a table's row, or 0 */
    ht_error near_miss;
} preamble;

static const struct {
    const char *magic;
    const char *cause;
} strangers[] = {
    {"\177ELF", "it is a program, not a trace; record one with: heaptrace run PROGRAM"},
    {"PK\3\4", "it is a zip file or a workbook; unpack it, or save the sheet as CSV"},
    {"\xD0\xCF\x11\xE0", "it is a workbook; save the sheet as CSV"},
    {"BZh9", "it is compressed with bzip2; unpack it, or use zstd, gzip or xz"},
    {"\x04\x22\x4D\x18", "it is compressed with lz4; unpack it, or use zstd, gzip or xz"},
};

static bool check_not_stranger(const ht_input_file *file, ht_error *error)
{
    for (size_t i = 0; i < HT_COUNT(strangers); i++)
        if (ht_file_starts_with(file->fd, strangers[i].magic))
            return ht_fail(error, "%s: %s", file->name, strangers[i].cause);
    return true;
}

static bool are_numbers(const ht_fields *words)
{
    uint64_t number;
    for (size_t at = 0; at < words->count; at++)
        if (ht_read_rounded_down(words->items[at], &number) && ht_read_whole(words->items[at], &number))
            return false;
    return words->count > 0;
}

static bool starts_rep(preamble *seen, const ht_lines *lines, const char *line)
{
    ht_fields words;
    char *copy = ht_copy(line);
    if (ht_split_words(copy, &words))
        words.count = 0;
    bool starts = ht_is_rep_operation(&words) && (seen->numbers || !seen->lines);
    bool numeric = are_numbers(&words);
    free(copy);
    if (!numeric && (seen->numbers == 2 || seen->numbers == 4) && !ht_failed(&seen->near_miss))
        ht_lines_error(lines, &seen->near_miss,
                       "after a malloc-lab header, the line is not \"a ID SIZE\", \"r ID SIZE\" or \"f ID\"");
    seen->numbers = numeric ? seen->numbers + 1 : 0;
    return starts;
}

static bool starts_table(preamble *seen, const ht_lines *lines, const char *line)
{
    ht_columns columns = ht_columns_of(line);
    if (!columns.missing)
        return true;
    bool like_row = !seen->first_row && ht_is_like_row(line);
    if (like_row)
        seen->first_row = ht_lines_place(lines)->number;
    if (ht_failed(&seen->near_miss))
        return false;
    if (columns.required == HT_REQUIRED_COLUMNS - 1)
        ht_lines_error(lines, &seen->near_miss,
                       "the header has no column named %s; a table needs op, size and address",
                       columns.missing);
    else if (like_row)
        ht_lines_error(
            lines, &seen->near_miss,
            "this row has no header above it; add one that names the columns op, size and address");
    return false;
}

static const ht_text_format *format_of(preamble *seen, const ht_lines *lines, const char *line)
{
    if (ht_is_blank_or_comment(line))
        return NULL;
    char *copy = ht_copy(line);
    const char *trimmed = ht_trim(copy);
    bool mtrace = ht_is_mtrace_start(trimmed) || (!seen->lines && ht_is_mtrace_call(trimmed));
    free(copy);
    const ht_text_format *format = mtrace                            ? &ht_mtrace_format
                                   : starts_rep(seen, lines, line)   ? &ht_rep_format
                                   : starts_table(seen, lines, line) ? &ht_table_format
                                                                     : NULL;
    seen->lines++;
    return format;
}

/* Leaves the line that shows the format in `*line`. Passes over the noise that starts a serial capture. */
static const ht_text_format *find_format(preamble *seen, ht_lines *lines, char **line)
{
    const ht_line_place *place = ht_lines_place(lines);
    while (place->offset <= PREAMBLE_MAX) {
        ht_error error;
        error.message[0] = '\0';
        *line = ht_lines_next(lines, &error);
        const ht_text_format *format = *line ? format_of(seen, lines, *line) : NULL;
        if (format)
            return format;
        if (!*line && !ht_failed(&error))
            return seen->numbers == seen->lines && (seen->lines == 2 || seen->lines == 4) ? &ht_rep_format
                                                                                          : NULL;
        seen->lines += !*line;
        if (place->unended && !*line)
            break;
    }
    return NULL;
}

static void explain(const ht_input_file *file, const preamble *seen, ht_error *error)
{
    if (ht_failed(&seen->near_miss))
        *error = seen->near_miss;
    else if (!seen->lines)
        ht_error_set(error, "%s: it is empty but for blank lines and comments", file->name);
    else
        ht_error_set(error,
                     "%s: it is not a recording, a malloc-lab file, an mtrace log or a table with the "
                     "columns op, size and address",
                     file->name);
    if (file->cut_short[0])
        ht_error_set(error, "%s; %s", error->message, file->cut_short);
}

ht_source *ht_text_source_open(const ht_input_file *file, ht_catalog *catalog, ht_error *error)
{
    if (!check_not_stranger(file, error))
        return NULL;
    ht_lines *lines = ht_lines_of_file(file->fd, file->name);
    preamble seen = {0};
    char *line = NULL;
    const ht_text_format *format = find_format(&seen, lines, &line);
    if (!format) {
        explain(file, &seen, error);
        ht_lines_close(lines);
        return NULL;
    }
    if (format == &ht_table_format && seen.first_row)
        ht_catalog_set_incomplete(catalog, "the rows above its header, from line %" PRIu64 ", are not read",
                                  seen.first_row);
    return ht_parser_open(format, file, lines, line, catalog);
}
