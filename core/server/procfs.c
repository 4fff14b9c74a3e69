#include "core/server/procfs.h"

#include <inttypes.h>
#include <string.h>

#include "core/base/syscalls.h"

/* A list that says more than this is not the recorder's. It would take long to go through. */
static const uint64_t OWN_BYTES_MAX = UINT64_C(1) << 38;

static bool count_resident(ht_rss_meter *meter, int pagemap, uintptr_t base, size_t size, uint64_t *bytes)
{
    uint64_t page_size = (uint64_t)getpagesize(), page = base / page_size;
    for (uint64_t left = (size + page_size - 1) / page_size, count; left; left -= count, page += count) {
        count = ht_min(left, HT_COUNT(meter->entries));
        long wanted = (long)(count * sizeof *meter->entries);
        if (syscall(SYS_pread64, pagemap, meter->entries, wanted, page * sizeof *meter->entries) != wanted)
            return false;
        for (size_t i = 0; i < count; i++)
            *bytes += (meter->entries[i] >> 63) * page_size;
    }
    return true;
}

/* The kernel mostly puts each mapping just below the last, so that one read serves several. */
static uint64_t own_bytes(ht_rss_meter *meter, int pagemap, const ht_mapping_list *own)
{
    uint64_t mapped = 0, resident = 0, start = 0, end = 0;
    bool counted = pagemap >= 0;
    for (size_t i = 0; i < HT_COUNT(own->items); i++) {
        uint64_t base = (uintptr_t)own->items[i].base,
                 size = ht_round_up(own->items[i].size, (uint64_t)getpagesize());
        if (size == 0 || size > OWN_BYTES_MAX - mapped)
            continue;
        mapped += size;
        if (base + size != start) {
            counted = counted && count_resident(meter, pagemap, start, end - start, &resident);
            end = base + size;
        }
        start = base;
    }
    counted = counted && count_resident(meter, pagemap, start, end - start, &resident);
    if (counted || !meter->mapped_bytes) {
        meter->resident_bytes = resident;
        meter->mapped_bytes = mapped;
    }
    return ht_max(meter->resident_bytes + mapped, meter->mapped_bytes) - meter->mapped_bytes;
}

bool ht_procfs_rss(ht_rss_meter *meter, int statm, int pagemap, const ht_mapping_list *own,
                   ht_rss_sample *sample)
{
    char line[128];
    long length = statm >= 0 ? syscall(SYS_pread64, statm, line, sizeof line, 0) : 0;
    enum { TOTAL, RESIDENT, SHARED, FIELDS };
    uint64_t pages[FIELDS] = {0};
    size_t field = TOTAL;
    for (long i = 0; i < length && field < FIELDS; i++) {
        if (line[i] == ' ')
            field++;
        else
            pages[field] = pages[field] * 10 + (uint64_t)(line[i] - '0');
    }
    /* Once the main thread has ended, the kernel gives zeroes. */
    if (field < FIELDS || pages[RESIDENT] == 0)
        return false;
    sample->rss_bytes = pages[RESIDENT] * (uint64_t)getpagesize();
    sample->file_bytes = pages[SHARED] * (uint64_t)getpagesize();
    sample->shared_bytes = ht_min(sample->shared_bytes, sample->file_bytes);
    sample->tracer_bytes = own_bytes(meter, pagemap, own);
    return true;
}

/* The file is read in pieces, since a line of groups or processors can have any length. */
size_t ht_procfs_numbers(int fd, const ht_procfs_field fields[], size_t count)
{
    char piece[512], name[24];
    size_t found = 0, name_length = 0;
    bool in_name = true;
    uint64_t number = 0;
    for (long length, offset = 0;
         fd >= 0 && found < count && (length = syscall(SYS_pread64, fd, piece, sizeof piece, offset)) > 0;
         offset += length) {
        for (const char *at = piece; at < piece + length; at++) {
            if (*at == '\n') {
                name[name_length] = '\0';
                for (size_t i = 0; i < count && !in_name; i++) {
                    if (strcmp(name, fields[i].name) == 0) {
                        *fields[i].value = number << fields[i].shift;
                        found++;
                    }
                }
                in_name = true;
                number = name_length = 0;
            } else if (in_name) {
                in_name = *at != ':';
                if (in_name && name_length + 1 < sizeof name)
                    name[name_length++] = *at;
            } else if (*at >= '0' && *at <= '9') {
                number = number * 10 + (uint64_t)(*at - '0');
            }
        }
    }
    return found;
}

uint64_t ht_procfs_number(int folder, const char *file, const char *name, uint64_t otherwise)
{
    int fd = ht_open(folder, file, O_RDONLY);
    uint64_t number = otherwise;
    ht_procfs_numbers(fd, &(ht_procfs_field){name, &number, 0}, 1);
    ht_close(fd);
    return number;
}

void ht_procfs_status(int status, ht_rss_sample *sample)
{
    const ht_procfs_field fields[] = {
        {"VmHWM", &sample->peak_bytes, HT_KIB_SHIFT},
        {"RssShmem", &sample->shared_bytes, HT_KIB_SHIFT},
        {"VmSwap", &sample->swap_bytes, HT_KIB_SHIFT},
        {"HugetlbPages", &sample->hugetlb_bytes, HT_KIB_SHIFT},
    };
    ht_procfs_numbers(status, fields, HT_COUNT(fields));
}

uint32_t ht_procfs_seccomp_filters(int folder, const char *status_file)
{
    uint64_t count = ht_procfs_number(folder, status_file, "Seccomp_filters", UINT64_MAX);
    if (count == UINT64_MAX)
        count = ht_procfs_number(folder, status_file, "Seccomp", UINT64_MAX);
    if (count == UINT64_MAX)
        count = ht_procfs_number(folder, status_file, "Pid", 0) ? 0 : HT_FILTERS_UNKNOWN;
    return (uint32_t)count;
}

static bool read_link(const char *process, const char *name, char path[PATH_MAX])
{
    static const char deleted[] = " (deleted)";
    char link[96];
    ht_text text = ht_text_in(link, sizeof link);
    ht_text_printf(&text, "%s/%s", process, name);
    long length = syscall(SYS_readlinkat, AT_FDCWD, link, path, PATH_MAX - 1);
    if (length <= 0)
        return false;
    path[length] = '\0';
    if ((size_t)length >= sizeof deleted && strcmp(path + length - strlen(deleted), deleted) == 0)
        path[(size_t)length - strlen(deleted)] = '\0';
    return true;
}

/* The kernel's name for the file stays right after the program has changed directory. */
static bool read_mapped_path(const char *process, const ht_module_origin *origin, char path[PATH_MAX])
{
    for (size_t i = 0; i < HT_COUNT(origin->parts) && origin->parts[i].end; i++) {
        char name[64];
        ht_text text = ht_text_in(name, sizeof name);
        ht_text_printf(&text, "map_files/%" PRIx64 "-%" PRIx64, origin->parts[i].start, origin->parts[i].end);
        if (read_link(process, name, path))
            return true;
    }
    return false;
}

void ht_procfs_module_path(const char *process, const ht_module_origin *origin, char path[PATH_MAX])
{
    bool relative = origin->name[0] != '/' && origin->parts[0].end;
    if (ht_module_needs_procfs(origin) && read_mapped_path(process, origin, path))
        return;
    size_t used = relative && read_link(process, "cwd", path) ? ht_min(strlen(path), PATH_MAX - 2) : 0;
    ht_text text = ht_text_in(path + used, PATH_MAX - used);
    ht_text_printf(&text, "%s%s", used ? "/" : "", origin->name);
}
