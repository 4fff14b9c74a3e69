/* Prints why a call did not fit. */
#ifndef HT_OUTPUT_FAILURE_H
#define HT_OUTPUT_FAILURE_H

#include "tools/analysis/failure.h"
#include "tools/output/stack.h"

void ht_print_failure(FILE *out, ht_namer *namer, const ht_failure *failure);

/* An object: the call, its stack, the heap's free bytes and largest hole, and `walls`. */
void ht_json_failure(ht_json *json, const char *key, ht_namer *namer, const ht_failure *failure);

#endif
