/* The notes that describe the recorded allocator. */
#ifndef HT_TRACE_ALLOCATOR_SETTINGS_H
#define HT_TRACE_ALLOCATOR_SETTINGS_H

#include <stdbool.h>
#include <string.h>

#include "core/base/macros.h"

/* Kinds of ht_note. The first value of each is a name's key: the library's path, and "NAME=value". */
enum { HT_NOTE_ALLOCATOR = 30, HT_NOTE_ALLOCATOR_SETTING = 31 };

/* Flags in the second value of HT_NOTE_ALLOCATOR. */
enum {
    HT_ALLOCATOR_THREAD_ENDS = 1,   /* a thread without an HT_NOTE_THREAD_END has not ended */
    HT_ALLOCATOR_MORE_SETTINGS = 2, /* some found no room */
};

/* Whether "NAME=value", of the environment, tunes glibc, jemalloc, mimalloc or tcmalloc. */
static inline bool ht_is_allocator_setting(const char *entry)
{
    static const char *const starts[] = {"GLIBC_TUNABLES=", "MALLOC_", "MIMALLOC_", "TCMALLOC_"};
    for (size_t i = 0; i < HT_COUNT(starts); i++)
        if (strncmp(entry, starts[i], strlen(starts[i])) == 0)
            return true;
    return false;
}

#endif
