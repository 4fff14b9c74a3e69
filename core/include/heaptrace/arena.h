/* A real allocator over one shared mapping. Link with -lheaptrace-core -pthread.
 *
 * Processes forked after its creation, and their threads, may use it at once and free each other's blocks.
 * If one dies amid a call, that call happens wholly or not at all, and the others go on. A call that fails
 * returns -1 or NULL, sets errno and changes nothing. A null arena gives EINVAL. */
#ifndef HEAPTRACE_ARENA_H
#define HEAPTRACE_ARENA_H

#include <stddef.h>
#include <stdio.h>

#include "policy.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct heaptrace_arena heaptrace_arena;

/* Room for `size` bytes of blocks, rounded up to 16; the bookkeeping lies apart. EINVAL unless `size` is
 * from 1 byte to 64 GiB, ENOMEM if it cannot be mapped. */
heaptrace_arena *heaptrace_arena_create(size_t size);

/* Unmaps the arena and its blocks in the calling process; others keep theirs. Does nothing with NULL. */
void heaptrace_arena_destroy(heaptrace_arena *arena);

/* A block of `size` bytes, rounded up to 16 and at least that, at a multiple of 16. It is not cleared.
 * ENOMEM if no hole is large enough, EINVAL if `policy` is none. */
void *heaptrace_arena_alloc(heaptrace_arena *arena, size_t size, heaptrace_policy policy);

/* Returns 0, also for NULL. EINVAL if `pointer` is not the start of a live block of this arena. */
int heaptrace_arena_free(heaptrace_arena *arena, void *pointer);

/* Prints the table of full and empty runs, by their offset in the arena, and returns 0. Fails if the stream
 * does, or with ENOMEM. */
int heaptrace_arena_dump(heaptrace_arena *arena, FILE *out);

#ifdef __cplusplus
}
#endif

#endif
