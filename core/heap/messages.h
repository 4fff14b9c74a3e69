/* The lines that say what a call did, shared by the mirror, scripts and the library. Each ends with a
 * newline. */
#ifndef HT_HEAP_MESSAGES_H
#define HT_HEAP_MESSAGES_H

#include <inttypes.h>

#define HT_SAY_INITIALIZED "Memory initialized\n"
#define HT_SAY_ALLOCATED "Allocated for thread %" PRIu32 "\n"
#define HT_SAY_FREED "Freed for thread %" PRIu32 "\n"
#define HT_SAY_SKIPPED "Nothing to allocate, requested size 0 for thread %" PRIu32 "\n"

/* Takes "allocate" or "reallocate", the size and the thread. */
#define HT_SAY_NO_ROOM                                                                                       \
    "Can not %s, requested size %" PRIu64 " for thread %" PRIu32 " is bigger than remaining size\n"

#define HT_SAY_NO_BLOCK                                                                                      \
    "Can not free, no allocation such that ID: %" PRIu32 " and starting index: %" PRIu64 " was found\n"

#endif
