/* A recording's header and chunks, each checked as it is read. Any file is safe to give it. */
#ifndef HT_TRACE_CHUNKS_H
#define HT_TRACE_CHUNKS_H

#include "core/base/bytes.h"
#include "core/base/error.h"
#include "core/base/region.h"
#include "core/trace/facts.h"
#include "core/trace/format.h"

/* The file at one moment. */
typedef struct {
    uint64_t size;
    uint64_t whole_length; /* how much of it the writer had finished */
    uint64_t unrecorded;
    uint64_t flags;
    uint64_t clock_ms; /* when this was read: a long reading takes in nothing later */
    ht_stop stop;
    bool running; /* the writer still holds its lock */
    bool damaged; /* a status word fails its check */
} ht_file_status;

/* The exit status that a process which is gone left in the header, or zeroes. */
static inline ht_ending ht_file_ending(const ht_file_status *file)
{
    if (file->running || !(file->flags & HT_STATE_HAS_STATUS))
        return (ht_ending){0};
    return (ht_ending){.cause = HT_ENDED_BY_EXIT, .value = (uint8_t)(file->flags >> HT_STATE_STATUS_SHIFT)};
}

/* The last time, on the trace's clock, at which its process is known to have run. */
static inline uint64_t ht_last_seen_ms(const ht_process *process, const ht_file_status *file,
                                       const ht_ending *ending)
{
    uint64_t now = file->running && process->start_clock_ms ? file->clock_ms : 0;
    return now > process->start_clock_ms ? now - process->start_clock_ms : ending->time_ms;
}

/* Whether the file starts with the magic or, if shorter, is a part of it. */
bool ht_has_magic(int fd);

/* Fails if the header is cut off or of another version. The message does not name the file. */
bool ht_file_status_read(int fd, ht_file_status *status, ht_error *error);

/* False unless all `size` bytes are there. */
bool ht_read_at(int fd, void *bytes, size_t size, uint64_t offset);

typedef struct {
    uint32_t kind;
    uint64_t end;            /* the offset of the next chunk */
    ht_bytes_cursor payload; /* in `memory`; a ring's is without its slots */
    ht_ring_header ring;
    ht_region memory;
} ht_chunk;

typedef enum { HT_CHUNK_SOUND, HT_CHUNK_MISSING, HT_CHUNK_DAMAGED, HT_CHUNK_NO_MEMORY } ht_chunk_status;

/* Reads only the kind and the end. MISSING: the chunk does not lie within `file_size`. */
ht_chunk_status ht_chunk_peek(int fd, uint64_t offset, uint64_t file_size, ht_chunk *chunk);

/* `chunk` starts as zeroes and can be reused; release its `memory` when done. */
ht_chunk_status ht_chunk_read(int fd, uint64_t offset, uint64_t file_size, ht_chunk *chunk);

/* Adds a chunk to a recording whose process is gone. If that fails, the recording reads as before. */
bool ht_chunk_append(int fd, const ht_file_status *file, ht_chunk_kind kind, const uint8_t *payload,
                     size_t size);

#endif
