/* Tells the live parts of threads' stacks from the dead ones, which are full of old pointers. Where a stack
 * cannot be made out, as with a coroutine's, all of it counts. */
#ifndef HT_SCAN_STACKS_H
#define HT_SCAN_STACKS_H

#include "tools/scan/capture.h"

/* glibc's descriptor of a thread starts at the thread pointer, and is no larger than this. */
enum { HT_DESCRIPTOR_SIZE = 2304 };

/* All three add to `no_roots`. The first reads the process, which is stopped. It leaves what lies below the
 * stack pointers to the second, which needs only the snapshot. */
void ht_exclude_dead_stacks(ht_capture *capture);
void ht_exclude_dead_frames(ht_capture *capture);

/* The module's thread-local storage, in every thread. */
void ht_exclude_tls(ht_capture *capture, const ht_guide_module *module);

#endif
