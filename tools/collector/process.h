/* What the collector can learn of a traced process from outside. */
#ifndef HT_COLLECTOR_PROCESS_H
#define HT_COLLECTOR_PROCESS_H

#include <sys/types.h>

#include "core/server/procfs.h"
#include "tools/support/memory.h"

typedef HT_ARRAY(pid_t) ht_thread_ids;

/* The caller frees `items`. */
ht_thread_ids ht_threads_of(pid_t pid);

/* -1 before Linux 5.3. */
int ht_pidfd_open(pid_t pid);

/* A copy of one of the process's descriptors. -1, with errno, without the right to ptrace or before
 * Linux 5.6. */
int ht_take_descriptor(pid_t pid, int fd);

/* Stores the path that its program had, or "program". */
void ht_executable_of(pid_t pid, char path[PATH_MAX]);

/* The processor time of the calling thread, by which the cost of a reading is judged: a busy machine would
 * stretch the time on the clock. */
uint64_t ht_processor_us(void);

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

/* Its minor page faults so far, or 0. */
uint64_t ht_observed_faults(const ht_observed_process *process);

/* How it ended, if the kernel still knows. */
ht_ending ht_observed_ending(const ht_observed_process *process, int pidfd);

/* Stores its arguments, each with a zero byte at its end, as far as there is room. Returns their size. */
size_t ht_observed_arguments(const ht_observed_process *process, char arguments[], size_t room);

/* The kernel's path for a file below a chroot starts with that folder. If it leads nowhere for us, returns
 * the rest, which leads there from /proc/PID/root. */
const char *ht_observed_usable_path(const ht_observed_process *process, const char *path);

/* Our ID for the thread that has this one in the process's own pid namespace; 0 if there is none. */
pid_t ht_observed_outer_id(const ht_observed_process *process, uint32_t inner_id);

/* The most seccomp filters that any of its threads has. */
uint32_t ht_observed_most_filters(const ht_observed_process *process);

/* Stores the name of one of its threads, unless that is gone. */
void ht_observed_thread_name(const ht_observed_process *process, ht_thread_name *thread);

/* How many seccomp filters one of its threads or children has; HT_FILTERS_UNKNOWN if `task` is neither. */
uint32_t ht_observed_filters(const ht_observed_process *process, pid_t task);

/* Stores the children of its main thread, as far as there is room. Returns how many. */
size_t ht_observed_children(const ht_observed_process *process, pid_t children[], size_t room);

ht_ending ht_ending_of_status(int wait_status);

#endif
