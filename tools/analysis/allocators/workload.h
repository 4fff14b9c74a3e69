/* A trace boiled down to what a real allocator must be asked, in a temporary file. The tool writes it once;
 * each player reads it and leaves its result in the header.
 *
 *     ht_workload_header, then `steps` of ht_workload_step
 *
 * Steps come in turns: runs of steps by one thread. */
#ifndef HT_ANALYSIS_ALLOCATORS_WORKLOAD_H
#define HT_ANALYSIS_ALLOCATORS_WORKLOAD_H

#include "tools/analysis/allocators/recorded.h"

typedef enum {
    HT_STEP_MALLOC,
    HT_STEP_CALLOC,
    HT_STEP_MEMALIGN,
    HT_STEP_REALLOC_NULL,
    HT_STEP_REALLOC,
    HT_STEP_FREE,
    HT_STEP_TRIM,    /* `size` is the pad */
    HT_STEP_MALLOPT, /* `block` is the parameter, and `size` the value */
    HT_STEP_PAUSE,   /* for `size` milliseconds */
    HT_STEP_SAMPLE,  /* the recording has a sample of RSS here */
    HT_STEP_NOTHING, /* but for `leaves` */
} ht_workload_step_kind;

enum { HT_WORKER_SLOT_BITS = 20 };

/* A thread holds a worker slot from its first call to its end, and a later one may then take it. The main
 * thread has worker slot 0 throughout. */
typedef struct {
    uint64_t size;
    uint32_t block;
    uint32_t worker_slot : HT_WORKER_SLOT_BITS;
    uint32_t kind : 4;
    uint32_t alignment_log2 : 6;
    uint32_t leaves : 1; /* the thread ends after this step */
    uint32_t races : 1;  /* and others' calls lay between its last one and its end */
} ht_workload_step;

typedef enum {
    HT_PLAY_NOT_RUN,
    HT_PLAY_DONE,
    HT_PLAY_NOT_LOADED, /* the loader did not preload the library */
    HT_PLAY_NO_MALLOC,  /* it is loaded, but malloc and free are another library's */
    HT_PLAY_REFUSED,    /* the allocator returned NULL for `refused_size` bytes */
    HT_PLAY_NO_THREAD,
    HT_PLAY_NO_MEMORY, /* for the player itself */
    HT_PLAY_UNREADABLE,
    HT_PLAY_NO_RSS,
} ht_play_outcome;

/* Which threads end while the next ones already make their calls. */
typedef enum {
    HT_RACES_NONE,
    HT_RACES_AS_RECORDED,
    HT_RACES_ALL,
} ht_races;

#define HT_WORKLOAD_MAGIC UINT64_C(0x6570617420727468)

/* What a replay does to glibc that the program did not. All zeroes is nothing. */
typedef struct {
    uint32_t arenas; /* the most that it may have */
    bool trims;
} ht_tuning;

typedef struct {
    uint64_t magic;
    uint64_t steps;
    uint32_t blocks; /* every block id is below this */
    uint32_t worker_slots;
    ht_races races;
    bool has_times;
    ht_tuning tuning;

    uint64_t steps_played; /* kept up to date, roughly */
    ht_play_outcome outcome;
    uint64_t refused_size;
    uint64_t peak_rss;
    uint64_t final_rss;
    uint64_t nanoseconds;
    ht_replayed_rss anonymous;
} ht_workload_header;

typedef struct {
    int fd;
    ht_workload_header header;
    ht_map threads; /* from the survey */
} ht_workload;

/* An empty workload, which is enough to try a library. */
bool ht_workload_create(ht_workload *workload, ht_error *error);
void ht_workload_release(ht_workload *workload);

/* Filling a workload takes two passes. The first only counts each thread's calls. The second may be repeated.
 * Where threads' ends were not recorded, each ends after its last call, unless `threads_stay`. */
bool ht_workload_survey(ht_workload *workload, ht_pass *pass, ht_error *error);
bool ht_workload_record(ht_workload *workload, ht_pass *pass, const ht_recorded *recorded, bool threads_stay,
                        ht_error *error);

/* Before and after a replay: writes the header with no result in it, and reads it back. */
bool ht_workload_arm(const ht_workload *workload, ht_tuning tuning, ht_error *error);
ht_workload_header ht_workload_result(const ht_workload *workload);

#endif
