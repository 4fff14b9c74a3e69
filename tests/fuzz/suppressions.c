#include "tools/input/suppressions.h"
#include "tests/fuzz/fuzz.h"
#include "tools/analysis/sites/names.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    ht_error error = {""};
    ht_suppressions suppressions = {0};
    CHECK(ht_suppressions_read(&suppressions, fuzz_file(bytes, size), &error) == !ht_failed(&error));
    for (size_t i = 0; i < suppressions.count; i++) {
        CHECK(suppressions.items[i].pattern[0]);
        ht_pattern_matches(suppressions.items[i].pattern, "cache::keep_block(unsigned long)");
    }
    ht_suppressions_release(&suppressions);
    return 0;
}
