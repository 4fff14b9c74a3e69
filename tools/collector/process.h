/* What the collector can learn of a traced process from outside. */
#ifndef HT_COLLECTOR_PROCESS_H
#define HT_COLLECTOR_PROCESS_H

#include <sys/types.h>

#include "core/server/procfs.h"

/* -1 before Linux 5.3. */
int ht_pidfd_open(pid_t pid);

/* 0 if it is not known. */
pid_t ht_parent_of(pid_t pid);

/* Its open files stay bound to this process, and `pagemap` to this image of it. One that the process does not
 * let us read is -1. */
typedef struct {
    pid_t pid;
    char path[32]; /* /proc/PID */
    int folder;
    int statm;
    int pagemap;
} ht_observed_process;

ht_observed_process ht_observe(pid_t pid);
void ht_observed_close(ht_observed_process *process);

/* Whether it has gone on to another program. Always false without `pagemap`. */
bool ht_observed_has_executed(const ht_observed_process *process);

/* How it ended, if the kernel still knows. */
ht_ending ht_observed_ending(const ht_observed_process *process, int pidfd);

/* Stores the name of one of its threads, unless that is gone. */
void ht_observed_thread_name(const ht_observed_process *process, ht_thread_name *thread);

/* How many seccomp filters one of its threads or children has; HT_FILTERS_UNKNOWN if `task` is neither. */
uint32_t ht_observed_filters(const ht_observed_process *process, pid_t task);

/* Stores the children of its main thread, as far as there is room. Returns how many. */
size_t ht_observed_children(const ht_observed_process *process, pid_t children[], size_t room);

ht_ending ht_ending_of_status(int wait_status);

#endif
