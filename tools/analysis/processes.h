/* The figures of each process of a run, from one pass over its merged traces. */
#ifndef HT_ANALYSIS_PROCESSES_H
#define HT_ANALYSIS_PROCESSES_H

#include "tools/analysis/replay.h"
#include "tools/analysis/sites/leaks.h"

typedef struct {
    const ht_run_member *member;
    uint64_t events;
    uint64_t allocations, reallocations, bytes_allocated;
    uint64_t peak_bytes;
    uint64_t leaked_bytes;        /* 0 for an image that ends with an exec */
    uint64_t footprint, failures; /* if a heap is simulated */
    ht_estimates estimates;       /* in a sampled trace, for the errors of the figures above */
    double leaked_variance;

    uint64_t live_bytes;
    ht_replayer replayer;
} ht_process_figures;

/* All zeroes is none. */
typedef struct {
    HT_ARRAY(ht_process_figures) list; /* the chosen ones, in order of start */

    const ht_pass *pass;
    ht_leak_sorter *sorter;
    const ht_heap_options *heap; /* NULL, or one to simulate for each process; it has been checked */
    uint32_t *place_of_member;
} ht_processes;

void ht_processes_begin(ht_processes *processes, const ht_pass *pass, ht_leak_sorter *sorter);
/* With `counts_left`, what a process leaves at its exit counts as leaked. */
void ht_processes_add(ht_processes *processes, const ht_step *step, bool counts_left);

/* Counts what the ledger holds now as leaked: as well as what the processes that have ended left, or `alone`.
 */
void ht_processes_count_live(ht_processes *processes, bool alone);

void ht_processes_release(ht_processes *processes);

/* Indexes into `list`, by peak or by leaked bytes. The caller frees it. */
uint32_t *ht_processes_rank(const ht_processes *processes, ht_measure measure);

#endif
