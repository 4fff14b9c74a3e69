#include "tools/scan/snapshot.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/support/strings.h"

/* A piece stays in the processor's cache between the copy and the sifting. */
enum { PAGE_WORDS = HT_SNAPSHOT_PAGE / sizeof(uint64_t), PIECE_PAGES = 64 };

/* The most that is read of shared pages which the process has not mapped in: from their files, which only
 * lengthens the stop, and through the process, which maps them in. */
enum { MOST_FROM_FILES = 64 << 20, MOST_MAPPED_IN = 4 << 20 };

typedef struct {
    ht_snapshot *snapshot;
    const ht_target *target;
    ht_brk_walk *brk;
    ht_page_table table;
    FILE *memory; /* it also gives the pages that the process has made inaccessible; may be NULL */
    ht_area heap; /* no block lies outside it */
    uint64_t left_from_files, left_to_map_in;
    uint64_t piece[PIECE_PAGES][PAGE_WORDS];
} copier;

/* Where a mapping's bytes are read. */
typedef struct {
    int file;       /* or -1, to read them as the process would */
    uint64_t shift; /* from an address to its place in the file, with wrapping */
} source;

static void sift_page(copier *self, uint64_t address, const uint64_t words[PAGE_WORDS])
{
    enum { DESCRIPTOR_ALIGNMENT_WORDS = 8 };
    ht_snapshot *snapshot = self->snapshot;
    if (!ht_region_reserve(&snapshot->values, (snapshot->value_count + PAGE_WORDS) * sizeof *words))
        ht_out_of_memory();
    ht_brk_walk_page(self->brk, address, words);
    ht_snapshot_page page = {.address = address, .first_value = snapshot->value_count};
    uint64_t *values = snapshot->values.base, low = self->heap.start, width = self->heap.end - low;
    size_t count = snapshot->value_count;
    for (size_t mask = 0; mask < HT_PAGE_MASKS; mask++) {
        uint64_t kept = 0;
#pragma GCC unroll 64
        for (size_t bit = 0; bit < 64; bit++) {
            uint64_t word = words[64 * mask + bit], keeps = word - low < width;
            values[count] = word;
            count += keeps;
            kept |= keeps << bit;
        }
        page.kept[mask] = kept;
    }
    if (count == snapshot->value_count)
        return;
    snapshot->value_count = count;
    *HT_PUSH(snapshot->pages) = page;
    for (size_t i = 0; i < PAGE_WORDS; i += DESCRIPTOR_ALIGNMENT_WORDS)
        if (words[i] == address + i * sizeof *words && words[i + 2] == words[i])
            *HT_PUSH(snapshot->descriptors) = words[i];
}

static size_t read_piece(copier *self, source from, uint64_t address, size_t size)
{
    if (from.file < 0)
        return ht_target_read(self->target, address, self->piece, size);
    ssize_t got = pread(from.file, self->piece, size, (off_t)(address + from.shift));
    size = got < 0 ? 0 : (size_t)got;
    /* A file may end within a page. */
    memset((char *)self->piece + size, 0, ht_round_up(size, HT_SNAPSHOT_PAGE) - size);
    return ht_round_up(size, HT_SNAPSHOT_PAGE);
}

/* False if any page could not be read. */
static bool copy_pages(copier *self, source from, ht_area area)
{
    bool whole = true;
    for (uint64_t address = area.start; address < area.end;) {
        size_t wanted = ht_min(area.end - address, sizeof self->piece),
               got = read_piece(self, from, address, wanted);
        for (size_t i = 0; i < got / HT_SNAPSHOT_PAGE; i++, address += HT_SNAPSHOT_PAGE)
            sift_page(self, address, self->piece[i]);
        whole &= got == wanted;
        address += got == wanted ? 0 : HT_SNAPSHOT_PAGE;
    }
    return whole;
}

static source own_memory(const copier *self, const ht_target_mapping *mapping)
{
    return (source){mapping->readable || !self->memory ? -1 : fileno(self->memory), 0};
}

static bool is_shared_memory(const char *path)
{
    return ht_starts_with(path, "/dev/zero") || ht_starts_with(path, "/dev/shm/") ||
           ht_starts_with(path, "/memfd:") || ht_starts_with(path, "/SYSV") ||
           ht_starts_with(path, "[anon_shmem:");
}

/* Only root may open a mapping that has no name. A file on a disk is not opened, which could break a lease.
 */
static source open_shared_memory(const ht_target *target, const ht_target_mapping *mapping)
{
    source from = {-1, mapping->file_offset - mapping->area.start};
    if (!mapping->shared || !is_shared_memory(mapping->path))
        return from;
    char *link = ht_format("/proc/%d/map_files/%" PRIx64 "-%" PRIx64, target->task, mapping->area.start,
                           mapping->area.end);
    struct stat named;
    from.file = open(link, O_RDONLY | O_CLOEXEC);
    if (from.file < 0 && stat(mapping->path, &named) == 0 && S_ISREG(named.st_mode) &&
        named.st_ino == mapping->inode)
        from.file = open(mapping->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    free(link);
    return from;
}

/* Pages beyond the end of a file cannot be read, and hold nothing. */
static void copy_within(copier *self, source from, ht_area area, uint64_t *allowance)
{
    if (area.end - area.start > *allowance) {
        self->snapshot->has_holes = true;
    } else {
        *allowance -= area.end - area.start;
        copy_pages(self, from, area);
    }
}

/* A shared page keeps its contents while it is not in the page table. */
static void copy_absent(copier *self, const ht_target_mapping *mapping, source file, ht_area area)
{
    if (file.file < 0)
        copy_within(self, own_memory(self, mapping), area, &self->left_to_map_in);
    while (file.file >= 0 && area.start < area.end) {
        off_t data = lseek(file.file, (off_t)(area.start + file.shift), SEEK_DATA);
        off_t hole = data < 0 ? -1 : lseek(file.file, data, SEEK_HOLE);
        self->snapshot->has_holes |= hole < 0 && errno != ENXIO;
        if (hole < 0 || (uint64_t)data - file.shift >= area.end)
            break;
        area.start = ht_min(area.end, ht_round_up((uint64_t)hole - file.shift, HT_SNAPSHOT_PAGE));
        copy_within(self, file, (ht_area){(uint64_t)data - file.shift, area.start}, &self->left_from_files);
    }
}

static bool copy_area(copier *self, const ht_target_mapping *mapping, ht_area area)
{
    ht_areas used = {0};
    bool alive = ht_page_table_find(&self->table, mapping, area, &used);
    source file = open_shared_memory(self->target, mapping);
    *HT_PUSH(used) = (ht_area){area.end, area.end};
    for (size_t i = 0; i < used.count && alive; area.start = used.items[i++].end) {
        if (mapping->shared)
            copy_absent(self, mapping, file, (ht_area){area.start, used.items[i].start});
        self->snapshot->has_holes |= !copy_pages(self, own_memory(self, mapping), used.items[i]);
    }
    if (file.file >= 0)
        close(file.file);
    free(used.items);
    return alive;
}

/* Reading a device's memory can have effects. */
static bool is_worth_reading(copier *self, const ht_target_mapping *mapping)
{
    const char *path = mapping->path;
    if (is_shared_memory(path))
        return true;
    bool special = ht_starts_with(path, "[v") || ht_starts_with(path, "anon_inode:") ||
                   ht_starts_with(path, "/sys/") || ht_starts_with(path, "socket:") ||
                   (ht_starts_with(path, "/dev/") && !ht_starts_with(path, "/dev/hugepages/"));
    return !special && (!mapping->shared || ht_page_table_may_write(&self->table, mapping));
}

static ht_area area_of_heap(const ht_target *target)
{
    ht_area heap = {UINT64_MAX, 0};
    for (size_t i = 0; i < target->mappings.count; i++) {
        const ht_target_mapping *mapping = &target->mappings.items[i];
        if (!ht_starts_with(mapping->path, "[v"))
            heap = (ht_area){ht_min(heap.start, mapping->area.start), mapping->area.end};
    }
    return heap;
}

bool ht_snapshot_take(ht_snapshot *snapshot, const ht_target *target, const ht_areas *skipped,
                      ht_brk_walk *brk, ht_error *error)
{
    ht_page_table table;
    if (!ht_page_table_open(&table, target, error))
        return false;
    copier *self = ht_alloc(1, sizeof *self);
    self->snapshot = snapshot;
    self->target = target;
    self->brk = brk;
    self->table = table;
    self->memory = ht_task_open(target->task, "mem");
    self->heap = area_of_heap(target);
    self->left_from_files = MOST_FROM_FILES;
    self->left_to_map_in = MOST_MAPPED_IN;
    ht_areas parts = {0};
    bool alive = true;
    for (size_t i = 0; i < target->mappings.count; i++) {
        const ht_target_mapping *mapping = &target->mappings.items[i];
        parts.count = 0;
        if (is_worth_reading(self, mapping))
            ht_areas_add_outside(&parts, mapping->area, skipped);
        for (size_t part = 0; part < parts.count && alive; part++)
            alive = copy_area(self, mapping, parts.items[part]);
    }
    free(parts.items);
    if (self->memory)
        fclose(self->memory);
    ht_page_table_close(&self->table);
    free(self);
    return alive || ht_fail(error, "it has ended");
}

void ht_snapshot_release(ht_snapshot *snapshot)
{
    free(snapshot->pages.items);
    free(snapshot->descriptors.items);
    ht_region_release(&snapshot->values);
}

/* The first page from `first` on that ends after `address`, or the count. */
static size_t find_page(const ht_snapshot *snapshot, uint64_t address, size_t first)
{
    const ht_snapshot_page *pages = snapshot->pages.items;
    size_t count = snapshot->pages.count;
    for (size_t step = 1; first < count && pages[first].address + HT_SNAPSHOT_PAGE <= address;) {
        bool leaps = first + step < count && pages[first + step].address <= address;
        first += leaps ? step : 1;
        step = leaps ? 2 * step : 1;
    }
    return first;
}

size_t ht_snapshot_rank(const ht_snapshot *snapshot, uint64_t address, size_t *page)
{
    *page = find_page(snapshot, address, *page);
    if (*page == snapshot->pages.count)
        return snapshot->value_count;
    const ht_snapshot_page *found = &snapshot->pages.items[*page];
    size_t rank = found->first_value;
    size_t word = (address - ht_min(address, found->address)) / sizeof(uint64_t);
    for (size_t mask = 0; mask < word / 64; mask++)
        rank += (size_t)__builtin_popcountll(found->kept[mask]);
    return rank + (size_t)__builtin_popcountll(found->kept[word / 64] & ((UINT64_C(1) << word % 64) - 1));
}

uint64_t ht_snapshot_word(const ht_snapshot *snapshot, uint64_t address)
{
    size_t page = 0, rank = ht_snapshot_rank(snapshot, address, &page);
    bool kept = ht_snapshot_rank(snapshot, address + sizeof(uint64_t), &page) > rank;
    return kept ? ht_snapshot_value(snapshot, rank) : 0;
}
