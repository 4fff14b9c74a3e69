/* What a recording holds besides calls, frames and modules. */
#ifndef HT_TRACE_FACTS_H
#define HT_TRACE_FACTS_H

#include "core/calls/estimates.h"
#include "core/heap/mirror.h"

/* The process image that was traced. */
typedef struct {
    uint32_t pid;
    uint32_t parent_pid;
    uint64_t start_unix_ms;
    uint64_t start_extra_ns; /* beyond that millisecond, in which several may start; 0 if unknown */
    /* The machine's coarse monotonic clock at time 0, which puts a run's processes on one time line. 0 in
     * version 1. */
    uint64_t start_clock_ms;
    uint64_t run_id; /* the same in every trace of one run */
    bool forked;     /* began by fork, with blocks that it inherited */
    bool enforced;
    bool attached;           /* began in the process's mid-life, with blocks that it never saw */
    bool has_stored_pointer; /* to the allocator, which the attach could not redirect */
    bool unknown_policy;   /* its mirror had a policy that this release lacks, so `heap` is the default one */
    uint64_t sample_bytes; /* the mean distance between sampled bytes; 0 if every call is recorded */
    uint32_t stack_depth;
    ht_heap_options heap;
    const char *executable;
    const char *arguments; /* each ends with a zero byte */
    size_t arguments_size;
} ht_process;

/* How a process image ended, where that is known. The values are part of the format. */
typedef enum {
    HT_ENDED_UNKNOWN = 0,
    HT_ENDED_BY_EXIT = 1,
    HT_ENDED_BY_SIGNAL = 2,
    HT_ENDED_BY_EXEC = 3,
    HT_ENDED_BY_DETACH = 4, /* the recording ended, and the process went on */
} ht_ending_cause;

typedef struct {
    uint64_t cause;   /* an ht_ending_cause, or one that a later release knows */
    uint64_t value;   /* the exit status or the signal */
    uint64_t time_ms; /* 0 if unknown */
} ht_ending;

enum { HT_THREAD_NAME_SIZE = 16 };

typedef struct {
    uint32_t id;
    uint32_t kernel_id;
    char name[HT_THREAD_NAME_SIZE]; /* ends with a zero byte */
} ht_thread_name;

/* A function of one of the user's own modules, kept in case a rebuild overwrites that file. */
typedef struct {
    uint32_t module;
    uint64_t start; /* in the file */
    uint64_t size;
    const char *name; /* mangled */
} ht_kept_function;

/* The process's resident memory, sampled after `event` events. */
typedef struct {
    uint64_t event;
    uint64_t time_ms;
    uint64_t rss_bytes;    /* all of it, as the kernel counts */
    uint64_t file_bytes;   /* the part that files back: code, mostly */
    uint64_t tracer_bytes; /* the part that is the recorder's own tables */
    /* The program's highest RSS so far, spikes between samples included as far as they could be seen. */
    uint64_t peak_bytes;

    /* Each of these is 0 where it is unknown. Only the collector reads `huge_bytes` and `lazy_bytes`, and
     * less often than the rest. */
    uint64_t shared_bytes;  /* the part of `file_bytes` that is shared memory */
    uint64_t swap_bytes;    /* not part of RSS */
    uint64_t huge_bytes;    /* anonymous memory in transparent huge pages */
    uint64_t lazy_bytes;    /* given back with MADV_FREE, but still counted in RSS */
    uint64_t hugetlb_bytes; /* not part of RSS */
} ht_rss_sample;

/* What would have been resident without the recorder. */
static inline uint64_t ht_program_rss(const ht_rss_sample *sample)
{
    return sample->rss_bytes - ht_min(sample->tracer_bytes, sample->rss_bytes);
}

/* The part of that which is neither files nor shared memory. */
static inline uint64_t ht_anonymous_rss(const ht_rss_sample *sample)
{
    return ht_program_rss(sample) - ht_min(ht_program_rss(sample), sample->file_bytes);
}

/* The sums over all the processes that the collector served at one time, without the recorder's own memory.
 */
typedef struct {
    uint64_t time_ms;
    uint64_t rss_bytes;
    uint64_t pss_bytes; /* a page that several have counts once */
    /* In place of both, as a process ends: what PSS may have reached by copy-on-write since the last reading.
     */
    uint64_t possible_bytes;
} ht_pss_sample;

/* What kind of memory an area of a residency chunk seemed to be. The values are part of the format. */
typedef enum {
    HT_AREA_ANONYMOUS = 0,
    HT_AREA_HEAP = 1, /* the program break's, or mapped with MAP_NORESERVE, as allocators do */
    HT_AREA_STACK = 2,
    HT_AREA_DATA = 3, /* global variables, and other changed pages of files */
} ht_area_kind;

/* The live mirror's figures after `event` events, for checking a replay. */
typedef struct {
    uint64_t event;
    uint64_t peak_bytes;
    ht_heap_figures figures;
    /* So that a run can be summed up without reading its calls. */
    uint64_t allocations;
    uint64_t failed;
    uint64_t live_bytes;
    uint64_t live_blocks;
    uint64_t peak_rss; /* 0 if unknown */
    /* In a sampled trace there is no mirror, and the totals are estimates with these standard errors. */
    uint64_t allocations_error, peak_error_bytes, live_error_bytes, live_error_blocks;
} ht_checkpoint;

static inline ht_checkpoint ht_checkpoint_of(const ht_totals *totals, const ht_mirror *mirror)
{
    return (ht_checkpoint){
        .event = totals->events,
        .peak_bytes = totals->peak_bytes,
        .figures = mirror ? ht_mirror_figures(mirror) : (ht_heap_figures){0},
        .allocations = totals->allocations,
        .failed = totals->failed,
        .live_bytes = totals->live_bytes,
        .live_blocks = totals->live_blocks,
    };
}

static inline ht_checkpoint ht_checkpoint_of_estimates(const ht_estimates *estimates)
{
    ht_checkpoint checkpoint = ht_checkpoint_of(&estimates->totals, NULL);
    checkpoint.allocations_error = ht_standard_error(estimates->allocations.blocks);
    checkpoint.peak_error_bytes = ht_standard_error(estimates->peak.bytes);
    checkpoint.live_error_bytes = ht_standard_error(estimates->live.bytes);
    checkpoint.live_error_blocks = ht_standard_error(estimates->live.blocks);
    return checkpoint;
}

#endif
