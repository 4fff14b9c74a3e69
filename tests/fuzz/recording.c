#include "tests/fuzz/fuzz.h"
#include "tests/unit/recording_bytes.h"

size_t LLVMFuzzerMutate(uint8_t *bytes, size_t size, size_t limit);
size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t size, size_t limit, unsigned seed);

static bool pick_chunk(uint8_t *bytes, size_t size, uint64_t seed, chunk_in_memory *picked)
{
    uint64_t candidates = 0;
    chunk_in_memory chunk;
    for (size_t offset = sizeof(ht_file_header); next_chunk(bytes, size, &offset, &chunk);)
        if (chunk.header.size && !slots_size(&chunk) && random_below(&seed, ++candidates) == 0)
            *picked = chunk;
    return candidates > 0;
}

/* A small recording is mostly ring, and bytes put into a chunk would shift all later ones. So most changes
 * go to one other chunk, and keep its size right. */
size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t size, size_t limit, unsigned seed)
{
    chunk_in_memory chunk;
    if (seed % 4 == 0 || size > limit || !pick_chunk(bytes, size, seed, &chunk))
        return LLVMFuzzerMutate(bytes, size, limit);
    size_t before = (size_t)(chunk.payload - bytes);
    size_t after = size - before - chunk.header.size;
    uint8_t *parked = memmove(bytes + limit - after, chunk.payload + chunk.header.size, after);
    chunk.header.size = (uint32_t)LLVMFuzzerMutate(chunk.payload, chunk.header.size, limit - before - after);
    memcpy(chunk.payload - sizeof chunk.header, &chunk.header, sizeof chunk.header);
    memmove(chunk.payload + chunk.header.size, parked, after);
    return before + chunk.header.size + after;
}

/* The checksums are made right first: they would otherwise turn nearly every input away from the decoder. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    if (size < HT_MAGIC_SIZE || memcmp(bytes, HT_MAGIC, HT_MAGIC_SIZE) != 0)
        return -1;
    uint8_t *sealed = malloc(size);
    CHECK(sealed);
    memcpy(sealed, bytes, size);
    reseal(sealed, size);
    static const ht_input_options ways[] = {
        {.keeps_residency = true, .keeps_levels = true}, {.space = "mmap"}, {.space = "packets"}};
    int verdict = fuzz_trace_with(sealed, size, &ways[size % HT_COUNT(ways)], "recording");
    free(sealed);
    return verdict;
}
