#include "tools/collector/rollup.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "core/base/clock.h"
#include "core/base/syscalls.h"

enum {
    LEAST_BYTES = 2 << 20, /* one huge page */
    CHANGE_PARTS = 50,     /* a change of one part in so many is news */
    /* A rest is so many times as long as the reading took. */
    REST = 25,
    SAMPLED_REST = 100,
    /* MADV_FREE does not change RSS, so there are readings without news too, but fewer. */
    QUIET_REST_FACTOR = 8,
    QUIET_REST_MS = 500,
    EARLY_READINGS_MAX = 2, /* in a row */
    DRIFT_PARTS = 10,       /* a sum of PSS may be off by one part in so many */
};

static uint64_t less(uint64_t bytes, uint64_t part)
{
    return bytes - ht_min(bytes, part);
}

static uint64_t rest_ms(uint64_t cost_us, bool sampled, bool news)
{
    uint64_t rest = cost_us * (sampled ? SAMPLED_REST : REST) / 1000;
    return news ? rest : ht_max(rest * QUIET_REST_FACTOR, QUIET_REST_MS);
}

void ht_page_kinds_read(ht_page_kinds *kinds, const ht_observed_process *observed, bool sampled, bool exiting,
                        ht_rss_sample *sample)
{
    uint64_t bytes = ht_anonymous_rss(sample);
    bool news = exiting || ht_distance(bytes, kinds->anonymous_bytes) > kinds->anonymous_bytes / CHANGE_PARTS;
    if (bytes < LEAST_BYTES) {
        kinds->anonymous_bytes = kinds->huge_bytes = kinds->lazy_bytes = 0;
    } else if (sample->time_ms >= kinds->last_ms + rest_ms(kinds->cost_us, sampled, news)) {
        uint64_t before_us = ht_processor_us();
        const ht_procfs_field fields[] = {{"AnonHugePages", &kinds->huge_bytes, HT_KIB_SHIFT},
                                          {"LazyFree", &kinds->lazy_bytes, HT_KIB_SHIFT}};
        int fd = ht_open(observed->folder, "smaps_rollup", O_RDONLY);
        ht_procfs_numbers(fd, fields, HT_COUNT(fields));
        ht_close(fd);
        kinds->anonymous_bytes = bytes;
        kinds->last_ms = sample->time_ms;
        kinds->cost_us = ht_processor_us() - before_us;
    }
    sample->huge_bytes = ht_min(kinds->huge_bytes, bytes);
    sample->lazy_bytes = ht_min(kinds->lazy_bytes, bytes);
}

typedef struct {
    uint64_t pid;
    uint64_t faults;
    uint64_t rss_bytes; /* without the recorder's */
    uint64_t tracer_bytes, ring_bytes;
    uint64_t seen_bytes; /* its whole RSS, during a reading */
} listed_process;

void ht_pss_init(ht_pss_meter *meter)
{
    *meter = (ht_pss_meter){.processes = ht_map_of(sizeof(listed_process))};
    pthread_mutex_init(&meter->listing, NULL);
    pthread_mutex_init(&meter->reading, NULL);
}

void ht_pss_update(ht_pss_meter *meter, const ht_observed_process *observed, const ht_rss_sample *sample,
                   uint64_t ring_bytes)
{
    uint64_t pid = (uint64_t)observed->pid, faults = sample->rss_bytes ? ht_observed_faults(observed) : 0;
    pthread_mutex_lock(&meter->listing);
    uint32_t id = ht_map_intern(&meter->processes, pid);
    if (id != HT_NO_ID) {
        listed_process *process = ht_map_record(&meter->processes, id);
        faults = ht_max(faults, process->faults);
        meter->faults += less(faults - process->faults,
                              less(ht_program_rss(sample), process->rss_bytes) / (uint64_t)getpagesize());
        meter->rss_bytes += ht_program_rss(sample) - process->rss_bytes;
        *process = (listed_process){pid, faults, ht_program_rss(sample), sample->tracer_bytes, ring_bytes, 0};
    }
    pthread_mutex_unlock(&meter->listing);
}

/* Copy-on-write leaves RSS as it is, but each copy takes a page fault. */
static uint64_t most_copied(const ht_pss_meter *meter)
{
    return ht_min((meter->faults - meter->last.faults) * (uint64_t)getpagesize(), meter->last.copyable_bytes);
}

uint64_t ht_pss_forget(ht_pss_meter *meter, pid_t pid)
{
    pthread_mutex_lock(&meter->listing);
    uint32_t id = ht_map_remove(&meter->processes, (uint64_t)pid);
    if (id != HT_NO_ID)
        meter->rss_bytes -= ((const listed_process *)ht_map_record(&meter->processes, id))->rss_bytes;
    uint64_t copied = most_copied(meter), pss = meter->last.pss_bytes;
    if (meter->processes.count < 2)
        meter->last.copyable_bytes = 0;
    pthread_mutex_unlock(&meter->listing);
    return copied > pss / CHANGE_PARTS ? pss + copied : 0;
}

static size_t read_fields(const listed_process *process, const char *file, const ht_procfs_field fields[],
                          size_t count)
{
    char path[48];
    snprintf(path, sizeof path, "/proc/%d/%s", (int)process->pid, file);
    int fd = ht_open(AT_FDCWD, path, O_RDONLY);
    size_t found = ht_procfs_numbers(fd, fields, count);
    ht_close(fd);
    return found;
}

static uint64_t current_rss(const listed_process *process)
{
    uint64_t bytes = 0;
    read_fields(process, "status", &(ht_procfs_field){"VmRSS", &bytes, HT_KIB_SHIFT}, 1);
    return bytes;
}

/* The processes run on meanwhile. A page that one maps before its turn may have been counted in full already,
 * and adds up to a half; one that it leaves after its turn may be counted again. False if there are too many
 * of these. */
static bool sum_up(listed_process *processes, size_t count, ht_pss_sample *sum, uint64_t *copyable_bytes)
{
    uint64_t doubtful_bytes = 0;
    for (size_t i = 0; i < count; i++)
        processes[i].seen_bytes = current_rss(&processes[i]);
    for (listed_process *process = processes; process < processes + count; process++) {
        uint64_t rss = 0, pss = 0, anonymous = 0, anonymous_pss = 0;
        const ht_procfs_field fields[] = {{"Rss", &rss, HT_KIB_SHIFT},
                                          {"Pss", &pss, HT_KIB_SHIFT},
                                          {"Anonymous", &anonymous, HT_KIB_SHIFT},
                                          {"Pss_Anon", &anonymous_pss, HT_KIB_SHIFT}};
        read_fields(process, "smaps_rollup", fields, HT_COUNT(fields));
        sum->rss_bytes += less(rss, process->tracer_bytes);
        sum->pss_bytes += less(pss, process->tracer_bytes - process->ring_bytes / 2);
        doubtful_bytes += less(rss, process->seen_bytes) / 2;
        *copyable_bytes += less(anonymous, anonymous_pss);
        process->seen_bytes = rss;
    }
    for (size_t i = 0; i < count; i++)
        doubtful_bytes += less(processes[i].seen_bytes, current_rss(&processes[i]));
    return doubtful_bytes < sum->pss_bytes / DRIFT_PARTS;
}

/* With both locks. A process is often at its peak as it exits, so a reading may then come before its time.
 */
static bool is_due(ht_pss_meter *meter, bool sampled, bool exiting)
{
    bool news = ht_distance(meter->rss_bytes, meter->last.rss_bytes) + most_copied(meter) >
                meter->last.pss_bytes / CHANGE_PARTS;
    uint64_t now = ht_clock_ms(),
             rested_ms = meter->last_ms + rest_ms(meter->cost_us, sampled, news || exiting);
    if (meter->processes.count < 2 ||
        (now < rested_ms && (!exiting || !news || meter->early_readings == EARLY_READINGS_MAX)))
        return false;
    meter->early_readings = now < rested_ms ? meter->early_readings + 1 : 0;
    meter->last_ms = now;
    return true;
}

bool ht_pss_read(ht_pss_meter *meter, bool sampled, bool exiting, ht_pss_sample *sample)
{
    /* An exit would spoil a reading that is under way; but a process that hangs in one must hold up no other
     * for long. */
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += exiting;
    if (pthread_mutex_timedlock(&meter->reading, &deadline) != 0)
        return false;
    HT_ARRAY(listed_process) processes = {0};
    pthread_mutex_lock(&meter->listing);
    uint64_t listed_bytes = meter->rss_bytes, faults = meter->faults, copyable_bytes = 0, cursor = 0;
    if (is_due(meter, sampled, exiting))
        for (uint32_t id; (id = ht_map_next(&meter->processes, &cursor)) != HT_NO_ID;)
            *HT_PUSH(processes) = *(const listed_process *)ht_map_record(&meter->processes, id);
    pthread_mutex_unlock(&meter->listing);
    bool news = false;
    if (processes.count) {
        uint64_t before_us = ht_processor_us();
        sample->rss_bytes = sample->pss_bytes = 0;
        if (sum_up(processes.items, processes.count, sample, &copyable_bytes)) {
            pthread_mutex_lock(&meter->listing);
            meter->last = (__typeof__(meter->last)){listed_bytes, faults, sample->pss_bytes, copyable_bytes};
            pthread_mutex_unlock(&meter->listing);
            news = ht_max(ht_distance(sample->rss_bytes, meter->written.rss_bytes),
                          ht_distance(sample->pss_bytes, meter->written.pss_bytes)) >
                   sample->pss_bytes / CHANGE_PARTS;
            meter->written = news ? *sample : meter->written;
        }
        meter->cost_us = ht_processor_us() - before_us;
    }
    pthread_mutex_unlock(&meter->reading);
    free(processes.items);
    return news;
}
