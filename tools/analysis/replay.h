/* Runs a trace through a simulated heap. */
#ifndef HT_ANALYSIS_REPLAY_H
#define HT_ANALYSIS_REPLAY_H

#include "core/heap/mirror.h"
#include "tools/analysis/pass/pass.h"

/* A heap's figures after `event` events. tools/output/replay.h prints them. */
typedef struct {
    ht_heap_options heap;
    ht_heap_figures figures;
    uint64_t event;
    uint64_t peak_bytes; /* as requested, so far */
    uint64_t live_bytes;
    uint64_t live_blocks;
} ht_replay;

/* One heap that follows a pass. */
typedef struct {
    ht_heap_options heap;
    ht_mirror *mirror;
    uint64_t index; /* what the mirror gave the last event */
} ht_replayer;

/* Closing does no harm after a failure, or to all zeroes. */
bool ht_replayer_open(ht_replayer *replayer, const ht_heap_options *heap, ht_error *error);
void ht_replayer_close(ht_replayer *replayer);

void ht_replayer_apply(void *replayer, const ht_event *event);

static inline ht_observer ht_replayer_observer(ht_replayer *replayer)
{
    return (ht_observer){.on_event = ht_replayer_apply, .self = replayer};
}

/* Adds where the pass stands to a heap's figures. */
ht_replay ht_replay_of(const ht_pass *pass, const ht_heap_options *heap, ht_heap_figures figures);

/* Checks a replay against the figures that the live mirror wrote into a recording. */

/* A verdict's event when the recording ends before its first checkpoint. */
#define HT_NOTHING_CHECKED UINT64_MAX

typedef struct {
    uint64_t event;        /* of the last checkpoint that agrees, or of the first that does not */
    const char *differing; /* the name of the first figure that differs; NULL if all agree */
    uint64_t recorded, replayed;
} ht_verdict;

/* Takes one pass, and also gives the replay at its end. Fails if the input is no recording. */
bool ht_verify(ht_pass *pass, const ht_heap_options *heap, ht_verdict *verdict, ht_replay *replay,
               ht_error *error);

#endif
