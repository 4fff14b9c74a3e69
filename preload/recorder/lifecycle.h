/* The recorder's life in a process: started by the first call that needs it, left behind by fork, and
 * finished at exit. */
#ifndef HT_PRELOAD_LIFECYCLE_H
#define HT_PRELOAD_LIFECYCLE_H

#include "preload/recorder/recorder.h"

/* The kernel zeroes this in a forked child, however the child was made. */
typedef struct {
    _Atomic(ht_recorder *) recorder;
    atomic_bool off; /* this process is not traced */
    bool attached;   /* to this process, and not only to an ancestor */
    ht_lock starting;
} ht_lifecycle;

extern ht_lifecycle *ht_this_lifecycle __attribute__((visibility("hidden")));

/* Starts the recorder unless that has been tried. Keeps errno. */
ht_recorder *ht_lifecycle_start(void);

/* This process's recorder, or NULL if it is not traced. The real allocator has been found. */
HT_INLINE ht_recorder *ht_lifecycle_recorder(void)
{
    ht_recorder *recorder = atomic_load_explicit(&ht_this_lifecycle->recorder, memory_order_acquire);
    return HT_LIKELY(recorder) ? recorder : ht_lifecycle_start();
}

/* Unless recording has begun, says in one line why this process image is not traced. */
void ht_lifecycle_refuse(const char *name, const char *reason);

/* For the library's constructor: what is unsafe in a hook, such as changing the environment. */
void ht_lifecycle_settle(void);

/* For a library that came late: no call starts a recorder. */
void ht_lifecycle_stand_by(void);

/* For the first attach. From now on, a call that finds no recorder has `let_go` called, until `off` is set.
 * The others are fork handlers. */
void ht_lifecycle_on_attach(void (*let_go)(void), void (*before)(void), void (*in_child)(void));

/* For the end of exit. The status is negative if it is not known. */
void ht_lifecycle_end(int status);

#endif
