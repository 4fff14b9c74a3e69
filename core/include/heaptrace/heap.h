/* A simulated heap: it hands out indexes, not memory. Link with -lheaptrace-core -pthread.
 *
 * Any threads may use one heap at once, except to destroy it. Calls take O(log blocks), or O(blocks) if
 * they print. A call that fails returns -1 or NULL, sets errno and changes nothing. Any call can fail with
 * EINVAL for a null heap or a negative ID or index, and with ENOMEM if the process is out of memory. */
#ifndef HEAPTRACE_HEAP_H
#define HEAPTRACE_HEAP_H

#include <stdint.h>
#include <stdio.h>

#include "policy.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct heaptrace_heap heaptrace_heap;

/* One hole of `size` bytes, under first fit. EINVAL unless 1 <= size <= 2^63 - 2. */
heaptrace_heap *heaptrace_heap_create(uint64_t size);

/* Does nothing with NULL. */
void heaptrace_heap_destroy(heaptrace_heap *heap);

/* Places a block of `size` bytes, at least 1, for the owner `id`, and returns its index. ENOSPC if no hole
 * is large enough. */
int64_t heaptrace_heap_malloc(heaptrace_heap *heap, int id, uint64_t size);

/* Frees the block of `id` that starts at `index`, and returns 0. ENOENT if there is none. */
int heaptrace_heap_free(heaptrace_heap *heap, int id, int64_t index);

/* As free, but `index` may lie inside the block: the part from there on is freed, and the rest stays. */
int heaptrace_heap_trim(heaptrace_heap *heap, int id, int64_t index);

/* For the blocks placed from now on. Returns 0. EINVAL if it is no policy. */
int heaptrace_heap_set_policy(heaptrace_heap *heap, heaptrace_policy policy);

/* Prints the [ID][SIZE][INDEX] list as one line, and returns 0. Fails if the stream does. */
int heaptrace_heap_print(heaptrace_heap *heap, FILE *out);

/* From now on malloc, free and trim print their message and the list before any other call takes effect,
 * so the log is a valid history. NULL ends it. Look for write errors with ferror. Returns 0. */
int heaptrace_heap_set_log(heaptrace_heap *heap, FILE *log);

#ifdef __cplusplus
}
#endif

#endif
