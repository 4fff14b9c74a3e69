/* Writing and mapping a trace, as both hosts of the server do it. These are safe in a hook, and change errno.
 */
#ifndef HT_SERVER_FILE_H
#define HT_SERVER_FILE_H

#include "core/trace/format.h"

/* Writes all the bytes. HT_STOP_FILE_LOST if the descriptor is closed. */
ht_stop ht_trace_write(int fd, const void *bytes, size_t size, uint64_t offset);

/* Whole pages that are mapped. All zeroes is none. */
typedef struct {
    void *base;
    size_t size;
} ht_file_view;

/* Maps `size` bytes at any offset, shared and writable, and stores where they start. */
ht_stop ht_trace_map(int fd, uint64_t offset, size_t size, ht_file_view *view, void **bytes);

/* With `still_in_use`, private zeroes take the view's place, so that code that was using it can finish. */
void ht_trace_unmap(ht_file_view *view, bool still_in_use);

#endif
