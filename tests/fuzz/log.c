/* A first line that starts with an operation and "=" is taken for a --pattern, and the rest is the log. */
#include <string.h>

#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    ht_input_options options = {.block_sizes = size % 8 == 0};
    char pattern[256] = "";
    const uint8_t *end = size ? memchr(bytes, '\n', ht_min(size, sizeof pattern)) : NULL;
    if (end)
        memcpy(pattern, bytes, (size_t)(end - bytes));
    if (end && strstr(pattern, "lloc=")) {
        options.patterns[options.pattern_count++] = pattern;
        size -= (size_t)(end - bytes);
        bytes = end;
    }
    return fuzz_trace_with(bytes, size, &options, "log");
}
