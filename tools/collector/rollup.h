/* What only /proc/PID/smaps_rollup tells. The kernel walks the page tables for it, which takes a millisecond
 * or two for each 100 MiB, so each reading is followed by a rest in proportion to its cost. */
#ifndef HT_COLLECTOR_ROLLUP_H
#define HT_COLLECTOR_ROLLUP_H

#include <pthread.h>

#include "tools/collector/process.h"

/* Starts as zeroes. */
typedef struct {
    uint64_t last_ms, cost_us;
    uint64_t anonymous_bytes, huge_bytes, lazy_bytes; /* at the last reading */
} ht_page_kinds;

/* Fills in the sample's `huge_bytes` and `lazy_bytes`, from a new reading if one is due. */
void ht_page_kinds_read(ht_page_kinds *kinds, const ht_observed_process *observed, bool sampled, bool exiting,
                        ht_rss_sample *sample);

/* A process's PSS changes with what the others do, so only values that were read together add up. Whichever
 * client's thread finds a reading due makes it for the whole run. Thread-safe. */
typedef struct {
    pthread_mutex_t listing; /* held only briefly, unlike `reading` */
    ht_map processes;
    uint64_t rss_bytes; /* the sum of their latest samples */
    uint64_t faults;    /* all so far that did not raise RSS */
    struct {
        uint64_t rss_bytes, faults; /* those two */
        uint64_t pss_bytes;
        uint64_t copyable_bytes; /* what PSS gains if all pages that are shared by fork are written to */
    } last;                      /* at the last reading that was sound */

    pthread_mutex_t reading;
    uint64_t last_ms, cost_us;
    unsigned early_readings; /* how many in a row have cut a rest short */
    ht_pss_sample written;
} ht_pss_meter;

void ht_pss_init(ht_pss_meter *meter);

/* Lists a process, with its latest sample. The collector shares `ring_bytes` of the recorder's part. */
void ht_pss_update(ht_pss_meter *meter, const ht_observed_process *observed, const ht_rss_sample *sample,
                   uint64_t ring_bytes);

/* Returns the `possible_bytes` of a sample, or 0 if that would be no news. */
uint64_t ht_pss_forget(ht_pss_meter *meter, pid_t pid);

/* Makes a reading if one is due. True, with both sizes filled in, if it is sound and has news. A process that
 * is `exiting` is to be held until this returns. */
bool ht_pss_read(ht_pss_meter *meter, bool sampled, bool exiting, ht_pss_sample *sample);

#endif
