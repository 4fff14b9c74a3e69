#include "tools/support/smaps.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "tools/support/strings.h"

/* "START-END PERMISSIONS OFFSET MAJOR:MINOR INODE PATH" */
static ht_vma parse_heading(char *at)
{
    ht_vma vma = {.start = strtoull(at, &at, 16)};
    vma.end = strtoull(at + 1, &at, 16);
    vma.readable = at[1] == 'r';
    vma.writable = at[2] == 'w';
    vma.executable = at[3] == 'x';
    vma.shared = at[4] == 's';
    vma.file_offset = strtoull(at + 5, &at, 16);
    vma.inode = strtoull(strchrnul(at + 1, ' '), &at, 10);
    *strchrnul(at, '\n') = '\0';
    vma.path = ht_copy(at + strspn(at, " "));
    return vma;
}

static void parse_detail(ht_vma *vma, const char *line)
{
    uint64_t *size = ht_starts_with(line, "Rss:")         ? &vma->resident_bytes
                     : ht_starts_with(line, "Anonymous:") ? &vma->anonymous_bytes
                     : ht_starts_with(line, "Swap:")      ? &vma->swapped_bytes
                                                          : NULL;
    if (size) {
        *size = strtoull(strchr(line, ':') + 1, NULL, 10) << 10;
    } else if (ht_starts_with(line, "VmFlags:")) {
        vma->may_write = strstr(line, " mw");
        vma->no_reserve = strstr(line, " nr");
        vma->inner_guard = strstr(line, " gu");
    }
}

ht_vmas ht_smaps_read(FILE *file)
{
    ht_vmas vmas = {0};
    char *line = NULL;
    for (size_t size = 0; getline(&line, &size, file) > 0;) {
        if (!isupper((unsigned char)line[0]))
            *HT_PUSH(vmas) = parse_heading(line);
        else if (vmas.count)
            parse_detail(&vmas.items[vmas.count - 1], line);
    }
    free(line);
    return vmas;
}

void ht_vmas_release(ht_vmas *vmas)
{
    for (size_t i = 0; i < vmas->count; i++)
        free(vmas->items[i].path);
    free(vmas->items);
    *vmas = (ht_vmas){0};
}
