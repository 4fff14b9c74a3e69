#include "tools/scan/target.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

#include "core/server/procfs.h"
#include "tools/support/smaps.h"

/* The library's data is smaller than this. */
enum { GUIDE_SEARCH_WORDS = 4096 };

static void forget_mappings(ht_target *target)
{
    while (target->mappings.count)
        free(target->mappings.items[--target->mappings.count].path);
}

void ht_target_release(ht_target *target)
{
    forget_mappings(target);
    free(target->mappings.items);
}

FILE *ht_task_open(pid_t task, const char *file)
{
    char path[NAME_MAX + 64];
    snprintf(path, sizeof path, "/proc/%d/%s", task, file);
    return fopen(path, "re");
}

uint64_t ht_task_status(pid_t task, const char *name)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/%d/status", task);
    return ht_procfs_number(AT_FDCWD, path, name, 0);
}

bool ht_target_read_mappings(ht_target *target, ht_error *error)
{
    forget_mappings(target);
    FILE *maps = ht_task_open(target->task, "maps");
    if (!maps)
        return ht_fail(error, "/proc/%d/maps: %s", target->task, strerror(errno));
    ht_vmas vmas = ht_smaps_read(maps);
    for (const ht_vma *vma = vmas.items; vma && vma < vmas.items + vmas.count; vma++)
        *HT_PUSH(target->mappings) = (ht_target_mapping){.area = {vma->start, vma->end},
                                                         .file_offset = vma->file_offset,
                                                         .inode = vma->inode,
                                                         .readable = vma->readable,
                                                         .writable = vma->writable,
                                                         .executable = vma->executable,
                                                         .shared = vma->shared,
                                                         .path = vma->path};
    free(vmas.items);
    fclose(maps);
    return target->mappings.count || ht_fail(error, "it has ended");
}

static bool find_guide(ht_target *target, ht_area data)
{
    uint64_t words[GUIDE_SEARCH_WORDS];
    size_t count = data.end - data.start > sizeof words
                       ? 0
                       : ht_target_read(target, data.start, words, data.end - data.start) / sizeof *words;
    for (size_t i = 0; i + 1 < count; i++)
        if (words[i] == HT_SCAN_GUIDE_MAGIC && words[i + 1] == data.start + i * sizeof *words)
            return ht_target_read(target, words[i + 1], &target->guide, sizeof target->guide) ==
                   sizeof target->guide;
    return false;
}

bool ht_target_survey(ht_target *target, ht_error *error)
{
    if (!ht_target_read_mappings(target, error))
        return false;
    /* Preloaded libraries lie above the others. Attaches may have left copies that record nothing. */
    bool found = false;
    for (size_t i = target->mappings.count; i-- > 0;) {
        const ht_target_mapping *mapping = &target->mappings.items[i];
        if (mapping->inode && mapping->writable && !mapping->shared && find_guide(target, mapping->area)) {
            found = true;
            if (ht_target_word(target, target->guide.recorder))
                break;
        }
    }
    return found ||
           ht_fail(error, "it is still starting, or its libheaptrace.so is of another release; scan it with "
                          "the heaptrace that records it");
}

const ht_target_mapping *ht_target_mapping_at(const ht_target *target, uint64_t address)
{
    for (size_t first = 0, past = target->mappings.count; first < past;) {
        const ht_target_mapping *middle = &target->mappings.items[(first + past) / 2];
        if (ht_area_holds(middle->area, address))
            return middle;
        if (address < middle->area.start)
            past = (first + past) / 2;
        else
            first = (first + past) / 2 + 1;
    }
    return NULL;
}

size_t ht_target_read(const ht_target *target, uint64_t address, void *bytes, size_t size)
{
    struct iovec here = {bytes, size}, there = {(void *)(uintptr_t)address, size};
    ssize_t done = process_vm_readv(target->task, &here, 1, &there, 1, 0);
    return done < 0 ? 0 : (size_t)done;
}

uint64_t ht_target_word(const ht_target *target, uint64_t address)
{
    uint64_t word = 0;
    ht_target_read(target, address, &word, sizeof word);
    return word;
}

static void add_epoll_data(const ht_target *target, const char *descriptor, ht_areas *data)
{
    char *name = ht_format("fdinfo/%s", descriptor), line[256];
    FILE *info = ht_task_open(target->task, name);
    free(name);
    if (!info)
        return;
    while (fgets(line, sizeof line, info)) {
        const char *field = strstr(line, " data:");
        uint64_t value = field ? strtoull(field + strlen(" data:"), NULL, 16) : 0;
        if (value)
            ht_areas_add(data, value, value + 1);
    }
    fclose(info);
}

void ht_target_epoll_data(const ht_target *target, ht_areas *data)
{
    static const char epoll[] = "anon_inode:[eventpoll]";
    char *path = ht_format("/proc/%d/fd", target->task), link[sizeof epoll];
    DIR *descriptors = opendir(path);
    free(path);
    if (!descriptors)
        return;
    for (const struct dirent *entry; (entry = readdir(descriptors));)
        if (readlinkat(dirfd(descriptors), entry->d_name, link, sizeof link) == sizeof epoll - 1 &&
            memcmp(link, epoll, sizeof epoll - 1) == 0)
            add_epoll_data(target, entry->d_name, data);
    closedir(descriptors);
}
