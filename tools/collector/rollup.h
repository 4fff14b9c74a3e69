/* What only /proc/PID/smaps_rollup tells. The kernel walks the page tables for it, which takes a millisecond
 * or two for each 100 MiB, so each reading is followed by a rest in proportion to its cost. */
#ifndef HT_COLLECTOR_ROLLUP_H
#define HT_COLLECTOR_ROLLUP_H

#include "tools/collector/process.h"

/* Starts as zeroes. */
typedef struct {
    uint64_t last_ms, cost_us;
    uint64_t anonymous_bytes, huge_bytes, lazy_bytes; /* at the last reading */
} ht_page_kinds;

/* Fills in the sample's `huge_bytes` and `lazy_bytes`, from a new reading if one is due. */
void ht_page_kinds_read(ht_page_kinds *kinds, const ht_observed_process *observed, bool sampled, bool exiting,
                        ht_rss_sample *sample);

#endif
