/* Prints what a replay found. */
#ifndef HT_OUTPUT_REPLAY_H
#define HT_OUTPUT_REPLAY_H

#include "tools/analysis/failure.h"
#include "tools/analysis/replay.h"
#include "tools/output/json.h"
#include "tools/output/stack.h"

/* The members policy, footprint, peak_bytes, failures, first_failure, holes and largest_hole. */
void ht_json_replay(ht_json *json, const ht_replay *replay);

/* The members verified and verified_events, and mismatch, which is null if there is none. */
void ht_json_verdict(ht_json *json, const ht_verdict *verdict);

/* `events` is how many the whole trace has. */
void ht_print_replay(FILE *out, const char *name, const ht_replay *replay, uint64_t events);
void ht_print_verdict(FILE *out, const ht_verdict *verdict, uint64_t events);

/* Prints why a call did not fit. */

void ht_print_failure(FILE *out, ht_namer *namer, const ht_failure *failure);

/* An object: the call, its stack, the heap's free bytes and largest hole, and `walls`. */
void ht_json_failure(ht_json *json, const char *key, ht_namer *namer, const ht_failure *failure);

#endif
