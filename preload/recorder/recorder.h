/* All that is kept for one trace, and the serving of its requests: ledger, mirror, then encoder. */
#ifndef HT_PRELOAD_RECORDER_H
#define HT_PRELOAD_RECORDER_H

#include "core/launch/settings.h"
#include "preload/queue/queue.h"
#include "preload/stacks/stacks.h"
#include "preload/system/trace_file.h"

typedef struct { /* NOLINT(clang-analyzer-optin.performance.Padding) */
    /* Read by every call, and never changed. */
    ht_stacks *stacks; /* NULL if none are recorded */
    uint64_t start_ms;
    uint32_t generation; /* differs from that of every ancestor's recorder */
    bool enforce;
    ht_print_mode print;

    ht_queue queue;

    ht_lock enforcing; /* held from the question whether a call fits until that call is served */
    ht_lock numbering; /* held from a thread's getting its number until its first call has a ticket */
    uint32_t last_thread;
    uint32_t frames_defined; /* under the stacks' own lock */

    /* Under the queue's mutex. */
    bool exited;
    uint64_t next_sample_ms;
    uint64_t next_checkpoint_ms;
    ht_ledger ledger;
    ht_mirror *mirror;
    ht_nodes nodes;
    ht_process process;
    ht_descriptor rss_source;
    ht_trace_file file;
    ht_writer writer;
} ht_recorder;

/* Creates the trace and is ready for calls. NULL, with the cause, on failure. */
ht_recorder *ht_recorder_create(const ht_settings *settings, const ht_run *run, uint32_t generation,
                                ht_error *error);

/* The process is exiting: closes the figures and prints what was asked for. Calls that come later are
 * still recorded. */
void ht_recorder_finish(ht_recorder *recorder);

/* Ends the tracing, with one warning, while the program goes on. Takes the mutex. */
void ht_recorder_stop(ht_recorder *recorder, ht_stop cause);

/* Whether the mirror has room for a call. The caller holds `enforcing`. */
bool ht_recorder_fits(ht_recorder *recorder, const ht_call *call);

/* For a forked child: lets go of the parent's trace and memory. With `still_in_use`, the recorder
 * remains, harmless, for a hook that the fork interrupted. */
void ht_recorder_leave(ht_recorder *recorder, bool still_in_use);

#endif
