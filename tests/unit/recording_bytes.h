/* A recording held in memory, for tests that change it. */
#ifndef HT_TESTS_RECORDING_BYTES_H
#define HT_TESTS_RECORDING_BYTES_H

#include <string.h>

#include "core/trace/format.h"
#include "core/trace/slot.h"

typedef struct {
    ht_chunk_header header;
    uint8_t *payload;
} chunk_in_memory;

/* Start `*offset` at the size of the file's header. False when no whole chunk is left. */
static inline bool next_chunk(uint8_t *bytes, size_t size, size_t *offset, chunk_in_memory *chunk)
{
    if (*offset + sizeof chunk->header > size)
        return false;
    memcpy(&chunk->header, bytes + *offset, sizeof chunk->header);
    chunk->payload = bytes + *offset + sizeof chunk->header;
    *offset += sizeof chunk->header + chunk->header.size;
    return *offset <= size;
}

/* How many bytes at the chunk's end are a ring's slots. */
static inline size_t slots_size(const chunk_in_memory *chunk)
{
    ht_ring_header ring;
    if (chunk->header.kind != HT_CHUNK_RING || chunk->header.size < sizeof ring)
        return 0;
    memcpy(&ring, chunk->payload, sizeof ring);
    if (ring.slot_count > (chunk->header.size - sizeof ring) / sizeof(ht_slot))
        return 0;
    return ring.slot_count * sizeof(ht_slot);
}

static inline void reseal_slots(const chunk_in_memory *chunk)
{
    uint8_t *end = chunk->payload + chunk->header.size;
    for (uint8_t *at = end - slots_size(chunk); at < end; at += sizeof(ht_slot)) {
        ht_slot slot;
        memcpy(&slot, at, sizeof slot);
        uint64_t seal = ht_seal(&slot.request, (uint32_t)(slot.seal >> 32));
        memcpy(at, &seal, sizeof seal);
    }
}

/* Makes every check in the file right again, whatever was changed. */
static inline void reseal(uint8_t *bytes, size_t size)
{
    if (size < sizeof(ht_file_header))
        return;
    for (size_t at = offsetof(ht_file_header, length); at < sizeof(ht_file_header); at += sizeof(uint64_t)) {
        uint64_t word;
        memcpy(&word, bytes + at, sizeof word);
        word = ht_status_word(ht_status_value(word));
        memcpy(bytes + at, &word, sizeof word);
    }
    chunk_in_memory chunk;
    for (size_t offset = sizeof(ht_file_header); next_chunk(bytes, size, &offset, &chunk);) {
        reseal_slots(&chunk);
        size_t covered = chunk.header.size - slots_size(&chunk);
        chunk.header.checksum = ht_chunk_checksum(&chunk.header, chunk.payload, covered);
        memcpy(chunk.payload - sizeof chunk.header, &chunk.header, sizeof chunk.header);
    }
}

#endif
