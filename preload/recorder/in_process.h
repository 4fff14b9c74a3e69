/* The server's host inside the program, for when there is no collector. Thread-safe, but for creating and
 * leaving. */
#ifndef HT_PRELOAD_IN_PROCESS_H
#define HT_PRELOAD_IN_PROCESS_H

#include "core/server/procfs.h"
#include "core/server/server.h"
#include "preload/queue/turns.h"
#include "preload/system/trace_file.h"

typedef struct {
    ht_turns turns;

    /* Under the turns' mutex. */
    ht_trace_file file;
    ht_descriptor statm;
    ht_descriptor pagemap;
    ht_descriptor status;
    ht_server server;
    ht_ring_progress progress;
    ht_rss_meter rss_meter;
} ht_in_process;

/* Creates the trace and initialises the queue. NULL, with the cause and leaving no file, on failure. */
ht_in_process *ht_in_process_create(ht_queue *queue, const ht_run *run, const ht_process *process,
                                    ht_print_mode print, ht_error *error);

bool ht_in_process_fits(ht_in_process *host, const ht_call *call);

/* Closes the figures and prints what was asked for. Calls that come later are committed one by one. */
void ht_in_process_exit(ht_in_process *host);

void ht_in_process_stop(ht_in_process *host, ht_stop cause);

/* For a forked child: lets go of the parent's files. */
void ht_in_process_leave(ht_in_process *host, bool still_in_use);

#endif
