/* The library's end of the channel to the collector (core/server/channel.h). Once it is connected it makes no
 * system call but mremap, munmap, futex and those of a lock, and has no descriptor. If the collector dies,
 * every wait ends and the queue stops. Thread-safe, but for connecting and leaving. */
#ifndef HT_PRELOAD_LINK_H
#define HT_PRELOAD_LINK_H

#include "core/launch/run.h"
#include "core/server/channel.h"
#include "core/server/file.h"
#include "preload/queue/queue.h"
#include "preload/system/lock.h"

enum { HT_LARGE_RING_VIEW = HT_WELCOME_FDS, HT_LINK_VIEWS };

/* Starts as zeroes. */
typedef struct {
    ht_queue *queue;
    ht_file_header *header;
    ht_channel *channel;
    const ht_collector_page *page;
    uint64_t start_clock_ms;
    ht_lock mapping; /* held while the large ring is being mapped */
    atomic_bool has_large_ring;
    atomic_bool left; /* by a disconnect, or by a child that a signal handler forked amid a wait */
    ht_file_view views[HT_LINK_VIEWS];
} ht_link;

/* A socket that is connected to the run's collector, or -1. */
int ht_link_open_socket(const ht_collector_contact *collector);

/* Asks the collector for a trace, and initialises the queue. `password` is the parent's, or 0 after an
 * exec. False, leaving nothing behind, if the collector refuses. */
bool ht_link_connect(ht_link *link, ht_queue *queue, int socket, uint64_t password, const ht_process *process,
                     bool print_heap);

/* Has the collector do ht_procfs_module_path. One thread at a time. */
void ht_link_find_path(ht_link *link, const ht_module_origin *origin, char path[PATH_MAX]);

/* A seccomp filter that came after our own start could kill a child for connecting, so only a free one may.
 */
typedef enum { HT_FORK_UNANNOUNCED, HT_FORK_FREE, HT_FORK_SANDBOXED, HT_FORK_UNKNOWN } ht_fork_outlook;

/* Tells the collector to expect a child of this thread. */
ht_fork_outlook ht_link_prepare_fork(ht_link *link, uint32_t thread_id);

/* Returns once the collector has the closing figures. */
void ht_link_exit(ht_link *link);

bool ht_link_is_served(const ht_link *link);

void ht_link_stop(ht_link *link, ht_stop cause);

/* For a stopped link that other threads may still use: puts blank pages in place of the trace and channel. */
void ht_link_disconnect(ht_link *link);

/* For a forked child: lets go of the parent's trace and channel. */
void ht_link_leave(ht_link *link, bool still_in_use);

#endif
