/* What the fuzz targets share. `make fuzz` builds every other .c file here as one target. */
#ifndef HT_TESTS_FUZZ_H
#define HT_TESTS_FUZZ_H

#include "tests/unit/check.h"
#include "tools/input/options.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

/* The path of a file in memory that holds the bytes, until the next call. */
const char *fuzz_file(const uint8_t *bytes, size_t size);

/* Replays the bytes as a trace, checking what the event stream promises. Returns what a target should:
 * -1, which keeps the input out of the corpus, if it is a trace of another kind. */
int fuzz_trace(const uint8_t *bytes, size_t size, const char *kind);
int fuzz_trace_with(const uint8_t *bytes, size_t size, const ht_input_options *options, const char *kind);

#endif
