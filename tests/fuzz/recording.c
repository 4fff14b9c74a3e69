#include "tests/fuzz/fuzz.h"
#include "tests/unit/recording_bytes.h"

/* The checksums are made right first: they would otherwise turn nearly every input away from the decoder. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    if (size < HT_MAGIC_SIZE || memcmp(bytes, HT_MAGIC, HT_MAGIC_SIZE) != 0)
        return -1;
    uint8_t *sealed = malloc(size);
    CHECK(sealed);
    memcpy(sealed, bytes, size);
    reseal(sealed, size);
    int verdict = fuzz_trace(sealed, size, "recording");
    free(sealed);
    return verdict;
}
