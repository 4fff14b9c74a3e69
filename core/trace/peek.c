#include "core/trace/peek.h"

#include "core/trace/payloads.h"
#include "core/trace/ring_tail.h"

bool ht_peek_process(int fd, ht_peek *peek)
{
    ht_error ignored;
    return ht_has_magic(fd) && ht_file_status_read(fd, &peek->file, &ignored) &&
           ht_chunk_read(fd, sizeof(ht_file_header), peek->file.size, &peek->first) == HT_CHUNK_SOUND &&
           peek->first.kind == HT_CHUNK_PROCESS && ht_get_process(&peek->first.payload, &peek->process);
}

/* With other threads, exit may have left calls in the ring after the last checkpoint. */
static bool ring_is_empty(int fd, const ht_peek *peek, uint64_t ring_offset, uint64_t records_offset)
{
    ht_chunk chunk = {0};
    ht_ring_tail ring = {0};
    bool empty = ht_chunk_read(fd, ring_offset, peek->file.size, &chunk) == HT_CHUNK_SOUND;
    ring.ring = chunk.ring;
    ring.end = chunk.end;
    empty = empty && ht_ring_tail_load(&ring, fd) == HT_CHUNK_SOUND &&
            ht_chunk_read(fd, records_offset, peek->file.size, &chunk) == HT_CHUNK_SOUND;
    uint64_t first = empty ? ht_get_number(&chunk.payload) : 0;
    const ht_request *request;
    for (uint64_t i = 0; empty && i < ring.ring.slot_count; i++)
        empty = ht_ring_tail_get(&ring, first + i, &request) == HT_CHUNK_MISSING;
    ht_region_release(&chunk.memory);
    ht_region_release(&ring.slots);
    return empty;
}

void ht_peek_end(int fd, ht_peek *peek)
{
    uint64_t *last = peek->last, size = peek->file.size;
    ht_chunk chunk = {0};
    for (uint64_t at = peek->first.end; ht_chunk_peek(fd, at, size, &chunk) == HT_CHUNK_SOUND; at = chunk.end)
        if (chunk.kind < HT_COUNT(peek->last))
            last[chunk.kind] = at;
    peek->has_checkpoint = last[HT_CHUNK_CHECKPOINT] &&
                           ht_chunk_read(fd, last[HT_CHUNK_CHECKPOINT], size, &chunk) == HT_CHUNK_SOUND &&
                           ht_get_checkpoint(&chunk.payload, &peek->checkpoint);
    if (last[HT_CHUNK_ENDING] && ht_chunk_read(fd, last[HT_CHUNK_ENDING], size, &chunk) == HT_CHUNK_SOUND)
        ht_get_ending(&chunk.payload, &peek->ending);
    ht_region_release(&chunk.memory);
}

bool ht_peek_is_final(int fd, const ht_peek *peek)
{
    const uint64_t *last = peek->last;
    /* What a process puts in its ring after a detach is no part of the trace. */
    bool let_go = peek->process.attached && last[HT_CHUNK_ENDING];
    return !peek->file.running && !peek->file.stop && !peek->file.unrecorded && peek->has_checkpoint &&
           last[HT_CHUNK_CHECKPOINT] > last[HT_CHUNK_RECORDS] &&
           (let_go || ring_is_empty(fd, peek, last[HT_CHUNK_RING], last[HT_CHUNK_RECORDS]));
}
