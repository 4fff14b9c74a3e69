/* Writes into a trace which of the process's private pages are resident, so that `frag` can say what all of
 * its RSS is. Such a snapshot takes a millisecond or two for each 100 MiB, so it is taken at each new high,
 * at exit, and otherwise ever more rarely. */
#ifndef HT_COLLECTOR_RESIDENCY_H
#define HT_COLLECTOR_RESIDENCY_H

#include "core/server/server.h"
#include "tools/collector/process.h"
#include "tools/support/memory.h"

/* With less anonymous memory than this, nobody asks what RSS is. */
enum { HT_RESIDENCY_LEAST_BYTES = 2 << 20 };

/* Starts as zeroes. */
typedef struct {
    bool started;
    uint64_t inherited_bytes; /* by fork, about */
    uint64_t last_ms, next_ms;
    uint64_t last_event;
    uint64_t last_bytes, highest_bytes; /* anonymous, at the snapshots that were written */

    /* The snapshot that is yet to be written. */
    ht_rss_sample sample;
    uint64_t area_count;
    HT_ARRAY(uint8_t) areas;
} ht_residency_meter;

/* Takes a snapshot if one is due, by the latest `sample`. `own` lists the recorder's mappings in the process,
 * and may hold anything. If this returns true, serve and commit the ring, so that the trace knows all that
 * made those pages resident, and then write the snapshot. */
bool ht_residency_take(ht_residency_meter *meter, const ht_observed_process *observed,
                       const ht_mapping_list *own, const ht_server *server, const ht_rss_sample *sample,
                       bool exiting);

/* Drops the snapshot if memory has been given back meanwhile, since the trace no longer knows whose that was.
 */
void ht_residency_write(ht_residency_meter *meter, const ht_observed_process *observed, ht_server *server,
                        bool exiting);

#endif
