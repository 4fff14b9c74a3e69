/* An allocator as the user names it: finds its library, and has a player make a workload's calls under it. */
#ifndef HT_ANALYSIS_ALLOCATORS_LIBRARY_H
#define HT_ANALYSIS_ALLOCATORS_LIBRARY_H

#include "tools/analysis/allocators/workload.h"

typedef struct {
    const char *name;
    char *preload; /* as the loader is to be given it */
    int fd;        /* open, where `preload` goes through a descriptor; else 0 */
    ht_tuning tuning;
    const ht_recorded *as_recorded; /* if not NULL, its settings replace those of our environment */
} ht_library;

/* `name` is glibc, maybe with settings, jemalloc, mimalloc, tcmalloc or a path, and outlives the library.
 * Tries it on the empty workload. Release it even if this fails. */
bool ht_library_find(ht_library *library, const char *name, const ht_workload *empty, ht_error *error);
void ht_library_release(ht_library *library);

/* Shows the progress. */
bool ht_library_play(const ht_library *chosen, const ht_workload *workload, ht_workload_header *result,
                     ht_error *error);

/* These take a file's name without its folder. The first gives "jemalloc" or the like, or NULL. */
const char *ht_library_known_name(const char *file);
bool ht_library_is(const ht_library *library, const char *file);

#endif
