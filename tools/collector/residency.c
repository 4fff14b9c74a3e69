#include "tools/collector/residency.h"

#include <elf.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "core/base/clock.h"
#include "core/base/syscalls.h"
#include "core/trace/chunks.h"
#include "tools/scan/areas.h"
#include "tools/support/smaps.h"

enum {
    CHANGE_PARTS = 20, /* a change of one part in so many is news */
    AGE_PARTS = 16,    /* short of a new high, snapshots lie this part of the process's age apart */
    LEAST_PAUSE_MS = 200,
    REST_PER_SNAPSHOT = 10, /* times as long as the snapshot took */
    GUARD_BYTES_MAX = 1 << 20,
    STACK_PAGES_MAX = 4096, /* that are searched for a block */
    SEGMENTS_MAX = 64,
    ENTRIES = 4096,
    /* A sparse mapping of terabytes would take seconds to go through. */
    PAGES_READ_MAX = 1 << 23,
    /* After each so many bytes of a snapshot, gaps twice as long are passed over, which bounds its size. */
    BYTES_PER_COARSENING = 64 << 10,
};

#define PAGE_PRESENT (UINT64_C(1) << 63)
#define PAGE_OF_FILE (UINT64_C(1) << 61)
#define PAGE_EXCLUSIVE (UINT64_C(1) << 56)

typedef struct {
    ht_residency_meter *meter;
    const ht_map *blocks; /* malloc's, by address */
    int folder, pagemap;
    uint64_t page_size;
    uint64_t pages_left; /* that may be read */
    ht_areas own;
    uint64_t last_end;
    uint64_t variables_end; /* of the last module that was passed */

    /* Of one mapping. */
    ht_areas runs;
    uint64_t found_bytes, own_bytes;
} survey;

static void put_number(ht_residency_meter *meter, uint64_t number)
{
    size_t used = meter->areas.count;
    uint8_t *out = HT_AT(meter->areas, used + HT_NUMBER_SIZE_MAX) - HT_NUMBER_SIZE_MAX;
    meter->areas.count = used + (size_t)(ht_put_number(out, number) - out);
}

static void add_run(survey *self, uint64_t start, uint64_t end)
{
    uint64_t coarseness = (self->meter->areas.count + 2 * self->runs.count) / BYTES_PER_COARSENING;
    ht_area *last = self->runs.count ? &self->runs.items[self->runs.count - 1] : NULL;
    if (last && start - last->end < self->page_size << ht_min(coarseness, 32))
        last->end = end;
    else
        ht_areas_add(&self->runs, start, end);
}

/* Finds the private pages whose entries have the `wanted` bits. Returns the address at which it had to give
 * up, or the mapping's end. */
static uint64_t find_runs(survey *self, const ht_vma *vma, uint64_t wanted)
{
    self->runs.count = self->found_bytes = self->own_bytes = 0;
    size_t own = ht_areas_from(&self->own, vma->start);
    bool has_own = own < self->own.count && self->own.items[own].start < vma->end;
    if (!has_own && vma->anonymous_bytes == vma->end - vma->start) {
        add_run(self, vma->start, vma->end);
        self->found_bytes = vma->anonymous_bytes;
        return vma->end;
    }
    uint64_t entries[ENTRIES];
    for (uint64_t at = vma->start; at < vma->end;) {
        size_t count = ht_min(ht_min(ENTRIES, self->pages_left), (vma->end - at) / self->page_size);
        ssize_t size = (ssize_t)(count * sizeof *entries);
        if (!count || pread(self->pagemap, entries, (size_t)size,
                            (off_t)(at / self->page_size * sizeof *entries)) != size)
            return at;
        self->pages_left -= count;
        for (size_t i = 0; i < count; i++, at += self->page_size) {
            if ((entries[i] & (wanted | PAGE_OF_FILE)) != wanted)
                continue;
            self->found_bytes += self->page_size;
            if (has_own && ht_areas_find(&self->own, at) < self->own.count)
                self->own_bytes += self->page_size;
            else
                add_run(self, at, at + self->page_size);
        }
        if (self->found_bytes >= vma->anonymous_bytes && vma->end - at > vma->anonymous_bytes)
            break;
    }
    return vma->end;
}

/* Untouched memory that was read has the kernel's page of zeroes, which is present but not resident. Only a
 * page that is not shared is surely no such page; but after a fork, many are shared. */
static uint64_t locate(survey *self, const ht_vma *vma)
{
    uint64_t reached = find_runs(self, vma, PAGE_PRESENT | PAGE_EXCLUSIVE);
    if (reached == vma->end && self->found_bytes < vma->anonymous_bytes - vma->anonymous_bytes / CHANGE_PARTS)
        reached = find_runs(self, vma, PAGE_PRESENT);
    if (reached == vma->end)
        return ht_min(self->found_bytes, ht_max(vma->anonymous_bytes, self->own_bytes)) - self->own_bytes;
    add_run(self, reached, vma->end);
    return ht_min(ht_max(vma->anonymous_bytes, self->found_bytes), self->found_bytes + vma->end - reached) -
           self->own_bytes;
}

/* A private mapping of /dev/zero is anonymous memory with a name. */
static bool is_of_file(const ht_vma *vma)
{
    return vma->inode && strcmp(vma->path, "/dev/zero") != 0;
}

/* Where a module ends in memory, given its file and the last mapping of its data. 0 if they do not match. */
static uint64_t end_of_module(const survey *self, const char *path, const ht_vma *data)
{
    struct stat file;
    int fd = fstatat(self->folder, path, &file, 0) == 0 && S_ISREG(file.st_mode)
                 ? ht_open(self->folder, path, O_RDONLY | O_NONBLOCK)
                 : -1;
    Elf64_Ehdr header;
    Elf64_Phdr segments[SEGMENTS_MAX];
    bool sound = ht_read_at(fd, &header, sizeof header, 0) && memcmp(header.e_ident, ELFMAG, SELFMAG) == 0 &&
                 header.e_phnum <= SEGMENTS_MAX &&
                 ht_read_at(fd, segments, header.e_phnum * sizeof *segments, header.e_phoff);
    ht_close(fd);
    uint64_t data_end = 0, end = 0;
    for (const Elf64_Phdr *segment = segments; sound && segment < segments + header.e_phnum; segment++) {
        if (segment->p_type != PT_LOAD)
            continue;
        if (segment->p_filesz && ht_round_up(segment->p_offset + segment->p_filesz, self->page_size) ==
                                     data->file_offset + data->end - data->start)
            data_end = ht_round_up(segment->p_vaddr + segment->p_filesz, self->page_size);
        end = ht_max(end, ht_round_up(segment->p_vaddr + segment->p_memsz, self->page_size));
    }
    return data_end ? data->end + end - data_end : 0;
}

/* A module's zeroed variables follow its others. Only its file says how far, since the kernel joins them with
 * any like mapping above. A program's own file can be read even once it is deleted. */
static uint64_t end_of_variables(const survey *self, const ht_vma *data)
{
    char *rooted = ht_format("root%s", data->path);
    uint64_t end = end_of_module(self, rooted, data);
    free(rooted);
    end = end ? end : end_of_module(self, data->path, data);
    return end ? end : end_of_module(self, "exe", data);
}

/* A thread's stack has a guard just below it. What is left of an arena's reservation is no guard. */
static ht_area_kind kind_of(const ht_vma *vma, const ht_vma *below)
{
    if (is_of_file(vma))
        return HT_AREA_DATA;
    if (strcmp(vma->path, "[heap]") == 0 || vma->no_reserve)
        return HT_AREA_HEAP;
    bool guarded = below && !below->inode && !below->readable && !below->no_reserve &&
                   below->end - below->start <= GUARD_BYTES_MAX;
    return strcmp(vma->path, "[stack]") == 0 || (!vma->inode && (guarded || vma->inner_guard))
               ? HT_AREA_STACK
               : HT_AREA_ANONYMOUS;
}

/* A large block may lie above a guard by chance, or be joined with the stack below it. It starts a page, or
 * lies a power of two into one, and its header makes that page resident. */
static uint64_t end_of_stack(const survey *self, const ht_vma *vma)
{
    uint64_t left = STACK_PAGES_MAX;
    for (const ht_area *run = self->runs.items; run < self->runs.items + self->runs.count; run++)
        for (uint64_t page = run->start; left && page < run->end; left--, page += self->page_size)
            for (uint64_t offset = 0; offset <= self->page_size; offset = ht_max(2 * offset, 16))
                if (ht_map_find(self->blocks, page + offset) != HT_NO_ID)
                    return page;
    return vma->end;
}

static uint64_t pages_of_runs(const survey *self, ht_area part)
{
    uint64_t bytes = 0;
    for (const ht_area *run = self->runs.items; run < self->runs.items + self->runs.count; run++)
        bytes +=
            ht_max(ht_min(run->end, part.end), part.start) - ht_min(ht_max(run->start, part.start), part.end);
    return bytes / self->page_size;
}

/* Of the mapping whose runs were found last, which `density` of resident pages fill. */
static void put_area(survey *self, ht_area part, ht_area_kind kind, double density)
{
    ht_residency_meter *meter = self->meter;
    uint64_t resident = (uint64_t)((double)pages_of_runs(self, part) * density), at = part.start;
    if (!resident)
        return;
    put_number(meter, kind);
    put_number(meter, (part.start - self->last_end) / self->page_size);
    put_number(meter, (part.end - part.start) / self->page_size);
    for (const ht_area *run = self->runs.items; run < self->runs.items + self->runs.count; run++) {
        uint64_t start = ht_max(run->start, part.start), end = ht_min(run->end, part.end);
        if (start >= end)
            continue;
        put_number(meter, (start - at) / self->page_size);
        put_number(meter, (end - start) / self->page_size);
        at = end;
    }
    put_number(meter, 0);
    put_number(meter, 0);
    put_number(meter, resident);
    self->last_end = part.end;
    meter->area_count++;
}

/* `below` is the mapping that ends where this one starts, or NULL. */
static void put_mapping(survey *self, const ht_vma *vma, const ht_vma *below)
{
    if (below && is_of_file(below) && below->writable && !below->shared && !vma->inode)
        self->variables_end = end_of_variables(self, below);
    uint64_t resident = vma->anonymous_bytes ? locate(self, vma) / self->page_size : 0;
    if (!resident)
        return;
    double density =
        (double)resident / (double)ht_max(pages_of_runs(self, (ht_area){vma->start, vma->end}), resident);
    ht_area_kind kind = kind_of(vma, below);
    uint64_t start = ht_min(ht_max(self->variables_end, vma->start), vma->end);
    uint64_t end = kind == HT_AREA_STACK ? ht_max(end_of_stack(self, vma), start) : vma->end;
    put_area(self, (ht_area){vma->start, start}, HT_AREA_DATA, density);
    put_area(self, (ht_area){start, end}, kind, density);
    put_area(self, (ht_area){end, vma->end}, HT_AREA_ANONYMOUS, density);
}

static bool take_snapshot(ht_residency_meter *meter, const ht_observed_process *observed,
                          const ht_mapping_list *own, const ht_map *blocks)
{
    int fd = ht_open(observed->folder, "smaps", O_RDONLY);
    FILE *smaps = fd >= 0 ? fdopen(fd, "r") : NULL;
    if (!smaps) {
        ht_close(fd);
        return false;
    }
    ht_vmas vmas = ht_smaps_read(smaps);
    fclose(smaps);
    survey self = {.meter = meter,
                   .blocks = blocks,
                   .folder = observed->folder,
                   .pagemap = observed->pagemap,
                   .page_size = (uint64_t)getpagesize(),
                   .pages_left = PAGES_READ_MAX};
    for (size_t i = 0; i < HT_COUNT(own->items); i++) {
        uint64_t base = (uintptr_t)own->items[i].base;
        ht_areas_add(&self.own, base, base + own->items[i].size);
    }
    ht_areas_merge(&self.own);
    /* The kernel lists a mapping twice if it changes between two reads. */
    for (const ht_vma *vma = vmas.items; vma < vmas.items + vmas.count; vma++)
        if (vma->start >= self.last_end && meter->areas.count < HT_CHUNK_SIZE_MAX / 2)
            put_mapping(&self, vma, vma > vmas.items && vma[-1].end == vma->start ? vma - 1 : NULL);
    free(self.own.items);
    free(self.runs.items);
    ht_vmas_release(&vmas);
    return meter->area_count > 0;
}

static bool is_due(const ht_residency_meter *meter, uint64_t bytes, uint64_t event, uint64_t now)
{
    bool changed = ht_distance(bytes, meter->last_bytes) > meter->last_bytes / CHANGE_PARTS;
    return now >= meter->next_ms &&
           (bytes > meter->highest_bytes + meter->highest_bytes / CHANGE_PARTS ||
            ((changed || event != meter->last_event) &&
             now - meter->last_ms >= ht_max(LEAST_PAUSE_MS, now / AGE_PARTS) * (changed ? 1 : 4)));
}

/* The pages of unknown blocks would pass for free ones. A daemon soon outgrows the few that it inherits. */
static bool lacks_blocks(const ht_residency_meter *meter, const ht_process *process)
{
    return process->attached || process->sample_bytes ||
           meter->inherited_bytes > ht_anonymous_rss(&meter->sample) / CHANGE_PARTS;
}

bool ht_residency_take(ht_residency_meter *meter, const ht_observed_process *observed,
                       const ht_mapping_list *own, const ht_server *server, const ht_rss_sample *sample,
                       bool exiting)
{
    const ht_process *process = &server->process;
    const ht_totals *totals = &server->ledger.totals;
    uint64_t bytes = ht_anonymous_rss(sample), now = ht_clock_ms() - process->start_clock_ms;
    bool weighs_inheritance = process->forked && !meter->started;
    meter->sample = *sample;
    meter->sample.time_ms = now;
    meter->area_count = 0;
    if (lacks_blocks(meter, process) || server->drain.stopped || observed->pagemap < 0 ||
        ht_max(bytes, meter->highest_bytes) < HT_RESIDENCY_LEAST_BYTES ||
        !(exiting || is_due(meter, bytes, totals->events, now)))
        return weighs_inheritance;
    uint64_t before_us = ht_processor_us();
    bool taken = take_snapshot(meter, observed, own, &server->ledger.blocks);
    meter->next_ms = now + (ht_processor_us() - before_us) / 1000 * REST_PER_SNAPSHOT;
    return taken || weighs_inheritance;
}

static bool has_shrunk(const ht_observed_process *observed, const ht_rss_sample *before)
{
    static const ht_mapping_list none;
    ht_rss_meter unused = {0};
    ht_rss_sample now;
    return !ht_procfs_rss(&unused, observed->statm, -1, &none, &now) ||
           now.rss_bytes < before->rss_bytes - before->rss_bytes / CHANGE_PARTS;
}

void ht_residency_write(ht_residency_meter *meter, const ht_observed_process *observed, ht_server *server,
                        bool exiting)
{
    const uint64_t lead[] = {server->ledger.totals.events, meter->sample.time_ms, meter->sample.file_bytes,
                             (uint64_t)getpagesize(), meter->area_count};
    /* Only now are all the calls known that came before the first sample. */
    uint64_t bytes = ht_anonymous_rss(&meter->sample);
    if (server->process.forked && !meter->started)
        meter->inherited_bytes = bytes - ht_min(bytes, server->ledger.totals.bytes_allocated);
    meter->started = true;
    if (meter->area_count && !lacks_blocks(meter, &server->process) && !server->drain.stopped &&
        (exiting || !has_shrunk(observed, &meter->sample))) {
        uint8_t *chunk =
            ht_alloc(sizeof(ht_chunk_header) + HT_COUNT(lead) * HT_NUMBER_SIZE_MAX + meter->areas.count, 1);
        uint8_t *payload = chunk + sizeof(ht_chunk_header), *end = payload;
        for (size_t i = 0; i < HT_COUNT(lead); i++)
            end = ht_put_number(end, lead[i]);
        end = mempcpy(end, meter->areas.items, meter->areas.count);
        ht_writer_add_residency(&server->writer, payload, (size_t)(end - payload));
        ht_drain_stop(&server->drain, server->writer.stop);
        free(chunk);
        meter->last_ms = meter->sample.time_ms;
        meter->last_event = lead[0];
        meter->last_bytes = bytes;
        meter->highest_bytes = ht_max(meter->highest_bytes, meter->last_bytes);
    }
    free(meter->areas.items);
    meter->areas.items = NULL;
    meter->areas.count = meter->areas.capacity = 0;
}
