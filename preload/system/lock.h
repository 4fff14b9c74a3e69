/* A mutex that is held with signals blocked, so that no handler can run, fork or longjmp under it. All
 * zeroes is unlocked. It has no cancellation point and keeps errno. */
#ifndef HT_PRELOAD_LOCK_H
#define HT_PRELOAD_LOCK_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    pthread_mutex_t mutex;
} ht_lock;

void ht_lock_take(ht_lock *lock);
bool ht_lock_try(ht_lock *lock);
void ht_lock_release(ht_lock *lock);

/* These nest, with each other and with locks. Only the outermost pair makes system calls. */
void ht_signals_block(void);
void ht_signals_unblock(void);

#endif
