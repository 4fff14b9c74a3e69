/* Checks a replay against the figures that the live mirror wrote into a recording. */
#ifndef HT_ANALYSIS_VERIFY_H
#define HT_ANALYSIS_VERIFY_H

#include "tools/analysis/replay.h"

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
