/* What /proc says of a traced process, asked from inside or from the collector. These are safe in a hook,
 * take little stack, and change errno. */
#ifndef HT_SERVER_PROCFS_H
#define HT_SERVER_PROCFS_H

#include <limits.h>

#include "core/base/region.h"
#include "core/trace/facts.h"

/* Starts as zeroes. */
typedef struct {
    uint64_t resident_bytes; /* of the recorder's own mappings, when they could last be counted */
    uint64_t mapped_bytes;   /* their size at that time */
    uint64_t entries[512];
} ht_rss_meter;

/* Fills in the high-water mark and the kinds of memory that the process's open `status` gives, if it is not
 * -1. Call this first: a process that then still has its `statm` was alive for both. */
void ht_procfs_status(int status, ht_rss_sample *sample);

/* Fills in the sample's first three sizes from the process's open `statm` and `pagemap`. `own` lists the
 * recorder's mappings there, and may hold anything. Without `pagemap` (-1), what those have grown by counts
 * as resident. False if `statm` says nothing. */
bool ht_procfs_rss(ht_rss_meter *meter, int statm, int pagemap, const ht_mapping_list *own,
                   ht_rss_sample *sample);

enum { HT_KIB_SHIFT = 10 };

typedef struct {
    const char *name;
    uint64_t *value;
    unsigned shift; /* HT_KIB_SHIFT turns kB into bytes */
} ht_procfs_field;

/* Stores the number after each "NAME:" that an open file such as `status` has. Returns how many it has. */
size_t ht_procfs_numbers(int fd, const ht_procfs_field fields[], size_t count);

/* The number after "NAME:" in a file such as `status`, or `otherwise` if there is none. */
uint64_t ht_procfs_number(int folder, const char *file, const char *name, uint64_t otherwise);

/* How many seccomp filters a thread has, by its `status`. Kernels before 5.9 tell only none from some. */
#define HT_FILTERS_UNKNOWN UINT32_MAX /* there is no such file */
uint32_t ht_procfs_seccomp_filters(int folder, const char *status_file);

enum { HT_MAPPED_PARTS_MAX = 8 };

/* A module as the loader knows it: its name may be relative, or a mere hint. */
typedef struct {
    uint32_t name_is_hint;
    struct {
        uint64_t start;
        uint64_t end;
    } parts[HT_MAPPED_PARTS_MAX]; /* where its file is mapped; unused ones are zero */
    char name[PATH_MAX];
} ht_module_origin;

/* Whether its path can be found only while the process has it mapped. */
static inline bool ht_module_needs_procfs(const ht_module_origin *origin)
{
    return origin->name_is_hint || (origin->name[0] != '/' && origin->parts[0].end);
}

/* Stores the module's absolute path, as far as that can be found. `process` is such as "/proc/self". */
void ht_procfs_module_path(const char *process, const ht_module_origin *origin, char path[PATH_MAX]);

#endif
