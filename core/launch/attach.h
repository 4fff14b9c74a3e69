/* The two functions of the library that `heaptrace attach` has one of the process's threads call, with its
 * signals blocked. */
#ifndef HT_LAUNCH_ATTACH_H
#define HT_LAUNCH_ATTACH_H

#include <pthread.h>

#include "core/launch/settings.h"
#include "core/server/channel.h"

/* Copies of other releases may be in the process, so these values may not change. */
typedef enum {
    HT_ATTACH_DONE = 0,
    HT_ATTACH_LOADER_BUSY = 1, /* nothing was done; try again */
    HT_ATTACH_RECORDING = 2,   /* a collector still serves this copy */
    HT_ATTACH_FAILED = 3,
} ht_attach_outcome;

/* The functions whose addresses are redirected even where the program itself has stored them. */
enum { HT_STORED_FUNCTIONS = 12 };

static inline const char *ht_stored_function_name(size_t index)
{
    static const char *const names[HT_STORED_FUNCTIONS] = {
        "malloc",         "calloc", "realloc", "free",   "memalign", "aligned_alloc",
        "posix_memalign", "_Znwm",  "_Znam",   "_ZdlPv", "_ZdaPv",   "_ZdlPvm"};
    return names[index];
}

/* Global variables that hold one of those. */
typedef struct {
    uint64_t count;
    uint64_t places[256];
} ht_stored_pointers;

typedef struct {
    uint64_t version;
    ht_settings settings;
    bool earlier_is_unused; /* no thread is inside the recorder of an earlier attach, so that can be freed */
    bool has_other_root;    /* its paths may lead elsewhere for the tool */
    /* Starts as -1. The library stores the collector's end of a socket here, and closes it with its next
     * system call, before which the tool takes a copy. So nothing waits or is left open if the tool dies. */
    volatile int32_t socket;
    ht_stored_pointers stored; /* which the tool fills in at that time */
    ht_error error;            /* for HT_ATTACH_FAILED */
} ht_attach_request;

#define HT_ATTACH_VERSION (HT_CHANNEL_VERSION << 16 ^ sizeof(ht_attach_request))

/* Starts a recording, and redirects the process's calls to the hooks. */
ht_attach_outcome heaptrace_attach(ht_attach_request *request);

/* Finishes letting go, which otherwise waits for the process's next call. Stores where, from a thread
 * pointer, the word lies that is set while that thread is inside the recorder. Every release keeps this. */
ht_attach_outcome heaptrace_detach(uint64_t *busy_offset);

/* The loader's locks are recursive mutexes in this variable of its own. Their place in it varies, so they are
 * known by their looks. */
#define HT_LOADER_STATE "_rtld_global"

static inline bool ht_is_held_recursive_mutex(const pthread_mutex_t *mutex)
{
    const struct __pthread_mutex_s *fields = &mutex->__data;
    return fields->__kind == PTHREAD_MUTEX_RECURSIVE && (fields->__lock == 1 || fields->__lock == 2) &&
           fields->__count > 0 && fields->__owner > 0 && fields->__nusers == 1;
}

#endif
