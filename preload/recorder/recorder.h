/* All that the library keeps for one trace. Its requests are served by the collector if the run has one that
 * can be reached, and otherwise in-process. These functions keep errno, but for the first. */
#ifndef HT_PRELOAD_RECORDER_H
#define HT_PRELOAD_RECORDER_H

#include "preload/recorder/in_process.h"
#include "preload/recorder/link.h"
#include "preload/stacks/loader.h"
#include "preload/stacks/stacks.h"

typedef struct ht_recorder { /* NOLINT(clang-analyzer-optin.performance.Padding) */
    /* Read by every call, and never changed. */
    ht_stacks *stacks; /* NULL if none are recorded */
    ht_address_range loader;
    uint64_t start_ms;
    uint32_t generation; /* differs from that of every ancestor's recorder */
    bool enforce;
    bool attached;
    uint32_t pid;
    ht_file_header *header;
    ht_in_process *in_process; /* NULL if `link` is in use */

    ht_queue queue;
    ht_link link;
    void (*withdraw)(struct ht_recorder *recorder); /* these two as in ht_attach_plan */
    bool has_other_root;

    ht_lock enforcing; /* held from the question whether a call fits until that call is served */
    ht_lock numbering; /* held from a thread's getting its number until its first call has a ticket */
    uint32_t last_thread;
    atomic_bool noted_unseen_allocator;
    atomic_bool stacks_discarded;

    /* Under the stacks' own lock. */
    uint32_t module_count;
    ht_module_pieces module_pieces;
    char module_path[PATH_MAX];
} ht_recorder;

/* For a recorder that starts in the process's mid-life. */
typedef struct {
    ht_recorder *storage; /* all zeroes */
    int socket;           /* connected to the collector */
    bool has_other_root;  /* so the collector is to look up every module's path */
    /* Called, maybe again and under any lock, by calls that find that the recording is over. */
    void (*withdraw)(ht_recorder *recorder);
} ht_attach_plan;

typedef struct {
    const ht_settings *settings;
    const ht_run *run;
    uint32_t generation;
    bool began_run;
    bool may_connect;             /* no seccomp filter could kill the process for trying */
    uint64_t password;            /* for the collector, from the parent; or 0 */
    const ht_attach_plan *attach; /* or NULL */
} ht_recorder_plan;

/* Creates the trace and is ready for calls. NULL, with the cause, on failure. */
ht_recorder *ht_recorder_create(const ht_recorder_plan *plan, ht_error *error);

/* The process has called exit: closes the figures and prints what was asked for. Calls that come later are
 * still recorded. */
void ht_recorder_finish(ht_recorder *recorder);

/* Ends the tracing, with one warning, while the program goes on. */
void ht_recorder_stop(ht_recorder *recorder, ht_stop cause);

/* False once the recording of an attach is over, after which nothing should be written to its trace. */
bool ht_recorder_goes_on(ht_recorder *recorder);

/* For such a recorder: lets go of the trace, and of as much memory as threads that are still inside can do
 * without. The caller holds no lock of the recorder's. */
void ht_recorder_disconnect(ht_recorder *recorder);

/* For a call that finds the queue stopped: gives back the stacks' memory. The caller holds no lock. */
void ht_recorder_discard_stacks(ht_recorder *recorder);

/* For a forked child, or a later attach: lets go of the trace and memory. With `still_in_use`, the recorder
 * remains, harmless, for a hook that the fork interrupted. */
void ht_recorder_leave(ht_recorder *recorder, bool still_in_use);

#endif
