/* Turns one process image's requests into its trace: ledger, mirror, then encoder. It has two hosts: the
 * collector, and the library itself when it records in-process. It trusts nothing that it reads from a ring.
 * It takes no memory from malloc and is not thread-safe. */
#ifndef HT_SERVER_SERVER_H
#define HT_SERVER_SERVER_H

#include "core/launch/settings.h"
#include "core/server/drain.h"
#include "core/trace/module_pieces.h"
#include "core/trace/writer.h"

typedef struct {
    /* Fills in the sizes, and may store the kernel's high-water mark as `peak_bytes`. False if they cannot be
     * had. The process must have been alive at `time_ms`, so sizes that were read earlier come with their own
     * time. */
    bool (*read_rss)(void *context, ht_rss_sample *sample);
    /* The size of the large ring, as a power of two from HT_SMALL_RING_BITS to HT_RING_BITS_MAX. */
    unsigned (*choose_ring_bits)(void *context);
    /* May put a newer name in place of the one that the thread sent. Optional. */
    void (*check_thread_name)(void *context, ht_thread_name *thread);
    /* Where warnings and lists go. The server flushes it. */
    ht_text *(*console)(void *context);
    void *context;
    ht_writer_file file;
    ht_ring_progress *progress;
    const char *path; /* for messages; it lasts as long as the server */
    ht_print_mode print;
} ht_server_host;

/* Starts as zeroes. Large, but mostly untouched. */
typedef struct {
    ht_drain drain; /* the host drives this */
    ht_server_host host;
    ht_process process;
    uint32_t module_count;
    bool exited;
    uint64_t next_sample_ms;
    uint64_t alive_ms; /* when the process was last seen to run */
    uint64_t next_checkpoint_ms;
    uint64_t checkpointed;                  /* the ticket */
    ht_rss_sample seen_sample, last_sample; /* the latest, and the latest that was written */
    uint64_t high_water_bytes;              /* the kernel's, at the last sample */
    ht_ledger ledger;
    ht_mirror *mirror; /* stays empty in a sampled trace, which has the estimator instead */
    ht_estimator estimator;
    ht_nodes nodes;
    ht_module_pieces module_pieces;
    ht_writer writer;
} ht_server;

/* Writes the start of the trace, with the small ring. The process's strings last as long as the server. On
 * failure the server can only be released. */
bool ht_server_start(ht_server *server, const ht_server_host *host, const ht_process *process,
                     ht_error *error);

/* Frees the tables. The server does so itself when tracing stops. The file and its views are the host's. */
void ht_server_release(ht_server *server);

/* Adds an RSS sample and a checkpoint, each if it is due and has news. Commits do this too. All that was
 * served has been committed. */
void ht_server_sample(ht_server *server);

/* The process has called exit, and all its calls so far are committed: adds the closing figures, and prints
 * what was asked for. Calls that come later are still served. */
void ht_server_exit(ht_server *server);

/* The process image is gone: serves what it left, and completes the trace. `ending` may be unknown. */
void ht_server_end(ht_server *server, ht_ending ending);

/* Whether the mirror has room for a call. */
bool ht_server_fits(ht_server *server, const ht_call *call);

#endif
