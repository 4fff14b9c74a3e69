#include "tools/symbols/source.h"

#include <stdlib.h>
#include <string.h>

#include "tools/support/mapped_file.h"

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

enum { LINE_BYTES_MAX = 200, TAB_WIDTH = 4 };

static char *copy_line(const char *start, const char *end)
{
    char *line = ht_alloc(LINE_BYTES_MAX + TAB_WIDTH + sizeof "...", 1);
    size_t length = 0;
    /* A line is cut only between two UTF-8 characters. */
    for (; start < end && length < LINE_BYTES_MAX + ((*start & 0xC0) == 0x80 ? 3U : 0U); start++) {
        if (*start != '\t')
            line[length++] = (char)(*start ? *start : ' ');
        else
            do
                line[length++] = ' ';
            while (length % TAB_WIDTH);
    }
    while (length && line[length - 1] == ' ')
        line[--length] = '\0';
    if (start < end)
        memcpy(line + length, "...", sizeof "...");
    return line;
}

static void remove_shared_indent(char *lines[], size_t count)
{
    size_t indent = SIZE_MAX;
    for (size_t i = 0; i < count; i++)
        if (lines[i][0])
            indent = ht_min(indent, strspn(lines[i], " "));
    for (size_t i = 0; i < count; i++)
        if (lines[i][0])
            memmove(lines[i], lines[i] + indent, strlen(lines[i] + indent) + 1);
}

static ht_source_excerpt excerpt_of(const ht_mapped_file *file, uint32_t line)
{
    ht_source_excerpt excerpt = {.first_line = line > 1 ? line - 1 : 1};
    char *lines[HT_EXCERPT_LINES];
    const char *start = file->size ? file->bytes : "", *file_end = start + file->size;
    if (file->size >= strlen(BYTE_ORDER_MARK) && memcmp(start, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
        start += strlen(BYTE_ORDER_MARK);
    /* Compilers end a line at LF, CR LF or CR. */
    for (uint64_t number = 1; start < file_end && number <= (uint64_t)line + 1; number++) {
        const char *end = start;
        while (end < file_end && *end != '\n' && *end != '\r')
            end++;
        if (number >= excerpt.first_line)
            lines[excerpt.count++] = copy_line(start, end);
        start = end + (end < file_end) + (file_end - end > 1 && end[0] == '\r' && end[1] == '\n');
    }
    remove_shared_indent(lines, excerpt.count);
    for (size_t i = 0; i < excerpt.count; i++)
        excerpt.lines[i] = lines[i];
    return excerpt;
}

ht_source_excerpt ht_source_excerpt_read(const char *path, uint32_t line, const char *sysroot,
                                         uint64_t built_unix_ms)
{
    ht_mapped_file file;
    char *copy = sysroot ? ht_format("%s/%s", sysroot, path) : NULL;
    bool in_sysroot = copy && !ht_map_file(copy, &file);
    const char *problem = in_sysroot ? NULL : ht_map_file(path, &file);
    free(copy);
    if (problem)
        return (ht_source_excerpt){.problem = ht_format("%s: %s", path, problem)};
    ht_source_excerpt excerpt = excerpt_of(&file, line);
    if (excerpt.count <= line - excerpt.first_line) {
        ht_source_excerpt_release(&excerpt);
        excerpt.problem = ht_format("%s has no line %u; it has changed since the build", path, line);
    } else if (!in_sysroot && file.changed_unix_ms > built_unix_ms) {
        excerpt.problem = ht_copy("the file has changed since the build, so its lines may have moved");
    }
    ht_unmap_file(&file);
    return excerpt;
}

void ht_source_excerpt_release(ht_source_excerpt *excerpt)
{
    for (size_t i = 0; i < excerpt->count; i++)
        free((char *)excerpt->lines[i]);
    free((char *)excerpt->problem);
    *excerpt = (ht_source_excerpt){0};
}
