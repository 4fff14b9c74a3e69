/* Tells when a thread ends, with nothing that the program could notice: a pthread key would shift its keys,
 * and a TLS destructor allocates. After all destructors, glibc frees a few buffers of the thread, which are
 * as a rule NULL. That free(NULL) is known by its stack, which has only the C library's frames. */
#ifndef HT_PRELOAD_THREAD_END_H
#define HT_PRELOAD_THREAD_END_H

#include <stdbool.h>

/* Call it once, before the next. False if no end can be told: where the stack must be walked by backtrace(),
 * that needs `has_stacks`. */
bool ht_thread_end_prepare(bool has_stacks);

/* Whether the free(NULL) that this thread is in, and that returns to `caller`, is the one at its end. A
 * thread that glibc itself has started, as for a timer, may seem to end early. */
bool ht_thread_is_ending(const void *caller);

#endif
