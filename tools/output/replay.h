/* Prints what a replay found. */
#ifndef HT_OUTPUT_REPLAY_H
#define HT_OUTPUT_REPLAY_H

#include "tools/analysis/verify.h"
#include "tools/output/json.h"

/* The members policy, footprint, peak_bytes, failures, first_failure, holes and largest_hole. */
void ht_json_replay(ht_json *json, const ht_replay *replay);

/* The members verified and verified_events, and mismatch, which is null if there is none. */
void ht_json_verdict(ht_json *json, const ht_verdict *verdict);

/* `events` is how many the whole trace has. */
void ht_print_replay(FILE *out, const char *name, const ht_replay *replay, uint64_t events);
void ht_print_verdict(FILE *out, const ht_verdict *verdict, uint64_t events);

#endif
