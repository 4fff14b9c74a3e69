#include "tools/input/suppressions.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "tools/input/text/fields.h"

enum { QUOTED_MAX = 80 };

/* A # within a word is part of a name, as in "{lambda()#1}". */
static void drop_comment(char *line)
{
    for (char *mark = line; (mark = strchr(mark, '#')); mark++)
        if (mark > line && (mark[-1] == ' ' || mark[-1] == '\t')) {
            *mark = '\0';
            return;
        }
}

/* Undoes what a spreadsheet adds: empty cells at the end, and quotes. Other commas belong to C++ names. */
static char *unwrap(char *text)
{
    text = ht_trim(text);
    size_t length = strlen(text);
    while (length && strchr(",; \t", text[length - 1]))
        text[--length] = '\0';
    if (length < 2 || (text[0] != '"' && text[0] != '\'') || text[length - 1] != text[0])
        return text;
    text[length - 1] = '\0';
    return ht_trim(text + 1);
}

static void add(ht_suppressions *suppressions, const char *pattern, const char *file, uint64_t line)
{
    *HT_PUSH(*suppressions) =
        (ht_suppression){.pattern = ht_copy(pattern), .file = ht_copy(file), .line = line};
}

static bool parse_line(char *line, ht_suppressions *suppressions, const ht_lines *lines, ht_error *error)
{
    drop_comment(line);
    line = unwrap(line);
    char *colon = strchr(line, ':');
    if (!colon && strcmp(line, "{") == 0)
        return ht_lines_fail(lines, error,
                             "this looks like a valgrind suppression; write leak:FUNCTION lines");
    if (!colon)
        return ht_lines_fail(lines, error,
                             "\"%.*s\" is not a suppression; write leak:PATTERN, or # before a comment",
                             QUOTED_MAX, line);
    *colon = '\0';
    const char *kind = ht_trim(line);
    const char *pattern = unwrap(colon + 1);
    if (strcasecmp(kind, "leak") != 0)
        return ht_lines_fail(lines, error,
                             "\"%.*s\" is not a kind of suppression that we know; write leak:PATTERN",
                             QUOTED_MAX, kind);
    if (!*pattern)
        return ht_lines_fail(lines, error,
                             "the pattern is missing; name a function, file or library after leak:");
    const ht_line_place *place = ht_lines_place(lines);
    add(suppressions, pattern, place->name, place->number);
    return true;
}

static bool parse_lines(ht_suppressions *suppressions, ht_lines *lines, ht_error *error)
{
    for (char *line; (line = ht_lines_next(lines, error));)
        if (!ht_is_blank_or_comment(line) && !parse_line(line, suppressions, lines, error))
            return false;
    return !ht_failed(error);
}

bool ht_suppressions_read(ht_suppressions *suppressions, const char *path, ht_error *error)
{
    ht_lines *lines = ht_lines_open(path, error);
    if (!lines)
        return false;
    bool parsed = parse_lines(suppressions, lines, error);
    ht_lines_close(lines);
    return parsed;
}

ht_suppressions ht_suppressions_copy(const ht_suppressions *suppressions)
{
    ht_suppressions copy = {0};
    for (size_t i = 0; i < suppressions->count; i++)
        add(&copy, suppressions->items[i].pattern, suppressions->items[i].file, suppressions->items[i].line);
    return copy;
}

void ht_suppressions_release(ht_suppressions *suppressions)
{
    for (size_t i = 0; i < suppressions->count; i++) {
        free(suppressions->items[i].pattern);
        free(suppressions->items[i].file);
    }
    free(suppressions->items);
    *suppressions = (ht_suppressions){0};
}
