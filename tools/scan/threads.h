/* Stops a process's threads with ptrace, and lets them go on. One thread of ours makes all these calls; when
 * it ends, however that happens, the kernel resumes whatever it still holds. */
#ifndef HT_SCAN_THREADS_H
#define HT_SCAN_THREADS_H

#include "core/trace/facts.h"
#include "tools/scan/target.h"

typedef struct {
    pid_t id;
    bool stopped;
    bool gone;
    char name[HT_THREAD_NAME_SIZE];
    uint64_t stack_pointer, thread_pointer;
    HT_ARRAY(uint64_t) registers; /* the vector registers too */
} ht_target_thread;

/* All zeroes is none. */
typedef HT_ARRAY(ht_target_thread) ht_target_threads;

/* Stops every thread at a point where all its calls so far are in the trace, and surveys the target. Resume
 * them even if it fails. */
bool ht_threads_stop(ht_target *target, ht_target_threads *threads, ht_error *error);

void ht_threads_resume(const ht_target_threads *threads);
void ht_threads_release(ht_target_threads *threads);

#endif
