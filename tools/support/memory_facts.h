/* What a recording says of memory besides malloc's blocks: its spaces, and which pages were resident. */
#ifndef HT_SUPPORT_MEMORY_FACTS_H
#define HT_SUPPORT_MEMORY_FACTS_H

#include "core/trace/facts.h"
#include "tools/support/memory.h"

#define HT_MALLOC_SPACE "malloc"
#define HT_MMAP_SPACE "mmap"

typedef struct {
    uint32_t stack;
    uint64_t bytes;
} ht_stack_bytes;

typedef HT_ARRAY(ht_stack_bytes) ht_bytes_by_stack;

/* Sorts by stack, and sums the items of each into one. */
void ht_bytes_by_stack_join(ht_bytes_by_stack *list);

typedef HT_ARRAY(ht_rss_sample) ht_rss_samples;

/* A figure's highest and last values within one tick of the clock. */
typedef struct {
    uint64_t time_ms, high, last;
} ht_level;

typedef HT_ARRAY(ht_level) ht_levels;

/* Of the whole input, whatever calls are chosen. */
typedef struct {
    char *name;
    uint64_t peak_bytes, live_bytes;
    ht_bytes_by_stack at_peak; /* empty for malloc, and in a run's catalog */
    ht_levels levels;          /* only if the input was opened for a run */
} ht_space_figures;

typedef HT_ARRAY(ht_space_figures) ht_space_list;

void ht_space_list_release(ht_space_list *spaces);

/* NULL if there is none of that name. */
const ht_space_figures *ht_space_list_find(const ht_space_list *spaces, const char *name);

/* Whether the path of an HT_NOTE_ALLOCATOR, which may be NULL, is of another library than glibc. */
bool ht_is_replacement_allocator(const char *path);

/* One of the kernel's mappings, with the private pages that it had in memory. */
typedef struct {
    uint64_t start, end;
    ht_area_kind kind;
    uint64_t resident_bytes;
    uint64_t mapped_bytes; /* the part of those that the program mapped itself */
    /* Those bytes lie within the runs, and fill this share of them: 1, unless the runs had to be joined. */
    size_t first_run, end_run;
    double density;
} ht_resident_area;

typedef struct {
    uint64_t start, end;
} ht_resident_run;

/* The resident memory just after `event`, without the recorder's own. */
typedef struct {
    uint64_t event, time_ms;
    uint64_t file_bytes, anonymous_bytes;
    HT_ARRAY(ht_resident_area) areas; /* lowest first */
    HT_ARRAY(ht_resident_run) runs;
    ht_bytes_by_stack mapped; /* the resident bytes of each of the program's mappings that has any */
} ht_residency;

void ht_residency_release(ht_residency *residency);

/* A walk up through the resident pages. Start with all zeroes but `residency`. */
typedef struct {
    const ht_residency *residency;
    size_t area, run;
} ht_residency_cursor;

/* Returns the resident bytes from `start` up to `end`, and adds them to `by_area`, which has an item for each
 * area. Each call starts at or after the last one's end. */
double ht_residency_count(ht_residency_cursor *cursor, uint64_t start, uint64_t end, double by_area[]);

#endif
