#include "core/trace/format.h"

#include <string.h>

_Static_assert(sizeof(ht_file_header) == 40 && sizeof(ht_chunk_header) == 12 && sizeof(ht_ring_header) == 16,
               "these structures are the file's bytes");

const char *ht_stop_describe(ht_stop stop)
{
    switch (stop) {
    case HT_STOP_DISK_FULL:
        return "the disk is full";
    case HT_STOP_FILE_LIMIT:
        return "the file size limit (ulimit -f) was reached";
    case HT_STOP_FILE_LOST:
        return "the program closed the trace and it could not be reopened";
    case HT_STOP_WRITE_FAILED:
        return "the trace could not be written";
    case HT_STOP_NO_MEMORY:
        return "the recorder ran out of memory";
    case HT_STOP_STALLED:
        return "threads left their calls unfinished";
    default:
        return "of a cause unknown to this release";
    }
}

uint64_t ht_status_word(uint64_t value)
{
    uint64_t check = (value ^ value >> 16 ^ value >> 32 ^ 0x5A5A) & 0xFFFF;
    return check << 48 | ht_status_value(value);
}

static uint64_t absorb(uint64_t state, uint64_t word)
{
    state = (state ^ word) * HT_GOLDEN;
    return state ^ state >> 32;
}

uint32_t ht_chunk_checksum(const ht_chunk_header *header, const uint8_t *payload, size_t covered)
{
    uint64_t state = absorb(HT_GOLDEN, (uint64_t)header->size << 32 | header->kind);
    uint64_t word;
    for (; covered >= sizeof word; covered -= sizeof word, payload += sizeof word) {
        memcpy(&word, payload, sizeof word);
        state = absorb(state, word);
    }
    word = 0;
    memcpy(&word, payload, covered);
    return (uint32_t)absorb(state, word);
}
