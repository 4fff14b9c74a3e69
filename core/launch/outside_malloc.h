/* When malloc's blocks say too little about a process's memory, for its summary and for the caveat. */
#ifndef HT_LAUNCH_OUTSIDE_MALLOC_H
#define HT_LAUNCH_OUTSIDE_MALLOC_H

#include <string.h>

#include "core/trace/facts.h"

#define HT_CPYTHON_ADVICE                                                                                    \
    "CPython maps the memory for its objects itself, so record it with PYTHONMALLOC=malloc"

/* Whether malloc's peak explains under half of RSS, and leaves enough to matter besides `file_bytes`. For
 * CPython less is enough, since the way out is easy. A forked child's RSS is mostly its parent's, and one
 * that we attached to has older blocks. */
static inline bool ht_is_outside_malloc(const ht_process *process, uint64_t peak_bytes, uint64_t peak_rss,
                                        uint64_t file_bytes, bool cpython)
{
    return !process->forked && !process->attached && peak_bytes < peak_rss / 2 &&
           peak_rss >= peak_bytes + file_bytes + (cpython ? 8 << 20 : 32 << 20);
}

/* For a program or a library, such as /usr/bin/python3.11 or libpython3.11.so.1.0. */
static inline bool ht_path_is_cpython(const char *path)
{
    const char *name = strrchr(path, '/');
    name = name ? name + 1 : path;
    return strncmp(name, "python", strlen("python")) == 0 ||
           strncmp(name, "libpython", strlen("libpython")) == 0;
}

#endif
