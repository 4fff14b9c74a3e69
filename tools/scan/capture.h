/* All that a scan needs of the process, taken while it is stopped. */
#ifndef HT_SCAN_CAPTURE_H
#define HT_SCAN_CAPTURE_H

#include "tools/input/trace.h"
#include "tools/scan/snapshot.h"
#include "tools/scan/threads.h"

/* The largest block that was ever freed at an address. */
typedef struct {
    uint64_t address, size;
} ht_freed_block;

typedef struct {
    ht_trace *trace; /* read as far as the moment of the stop */
    ht_map freed;    /* of ht_freed_block */
    ht_target target;
    ht_target_threads threads;
    ht_snapshot snapshot;
    ht_areas epoll_data;
    ht_areas no_roots; /* dead parts of stacks, our own data and the allocator's */
    ht_areas below_stack_pointers;
    ht_areas doubtful_frames; /* parts of those that are no roots, but may be suspended frames */
    ht_brk_walk brk;
    uint64_t stopped_us;
} ht_capture;

/* The capture has a trace that has just been opened, and is otherwise zero. Releasing it closes that. */
bool ht_capture_take(ht_capture *capture, ht_error *error);
void ht_capture_release(ht_capture *capture);

#endif
