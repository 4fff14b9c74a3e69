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

/* Takes a replayer from the start of its trace to the end. Fails if the input is no recording. */
bool ht_verify(ht_replayer *replayer, ht_verdict *verdict, ht_error *error);

#endif
