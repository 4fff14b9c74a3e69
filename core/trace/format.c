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
    case HT_STOP_COLLECTOR_LOST:
        return "the collector was killed";
    case HT_STOP_OVERWRITTEN:
        return "the program overwrote the recorder's memory";
    case HT_STOP_NO_MAPPING:
        return "this file system cannot map files";
    default:
        return "of a cause unknown to this release";
    }
}

uint64_t ht_status_word(uint64_t value)
{
    uint64_t check = (value ^ value >> 16 ^ value >> 32 ^ 0x5A5A) & 0xFFFF;
    return check << 48 | ht_status_value(value);
}

/* Unless one of the bits `unless` is set, clears and then sets bits of the state. */
static void change_state(ht_file_header *header, uint64_t unless, uint64_t clear, uint64_t set)
{
    uint64_t word = header->state;
    while (!(word & unless) &&
           !atomic_compare_exchange_weak(&header->state, &word,
                                         ht_status_word((ht_status_value(word) & ~clear) | set)))
        continue;
}

void ht_header_count_unrecorded(ht_file_header *header)
{
    uint64_t word = header->unrecorded;
    while (
        !atomic_compare_exchange_weak(&header->unrecorded, &word, ht_status_word(ht_status_value(word) + 1)))
        continue;
}

void ht_header_set_state(ht_file_header *header, uint64_t flags)
{
    change_state(header, 0, 0, flags);
}

void ht_header_set_stop(ht_file_header *header, ht_stop cause)
{
    change_state(header, UINT8_MAX << HT_STATE_STOP_SHIFT, 0,
                 (uint64_t)(uint8_t)cause << HT_STATE_STOP_SHIFT);
}

void ht_header_set_exit_status(ht_file_header *header, int status)
{
    change_state(header, 0, HT_STATE_HAS_STATUS | UINT8_MAX << HT_STATE_STATUS_SHIFT,
                 status < 0 ? 0 : HT_STATE_HAS_STATUS | (uint64_t)(uint8_t)status << HT_STATE_STATUS_SHIFT);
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
