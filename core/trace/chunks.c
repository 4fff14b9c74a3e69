#include "core/trace/chunks.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/clock.h"
#include "core/trace/slot.h"

bool ht_read_at(int fd, void *bytes, size_t size, uint64_t offset)
{
    for (size_t done = 0; done < size;) {
        ssize_t part = pread(fd, (char *)bytes + done, size - done, (off_t)(offset + done));
        if (part > 0)
            done += (size_t)part;
        else if (part == 0 || errno != EINTR)
            return false;
    }
    return true;
}

bool ht_has_magic(int fd)
{
    char magic[HT_MAGIC_SIZE];
    ssize_t size = pread(fd, magic, sizeof magic, 0);
    return size > 0 && memcmp(magic, HT_MAGIC, (size_t)size) == 0;
}

static bool writer_holds_lock(int fd)
{
    if (flock(fd, LOCK_SH | LOCK_NB) != 0)
        return errno == EWOULDBLOCK;
    flock(fd, LOCK_UN);
    return false;
}

static uint64_t checked_value(uint64_t word, ht_file_status *status)
{
    bool sound = ht_status_word(ht_status_value(word)) == word;
    status->damaged |= !sound;
    return sound ? ht_status_value(word) : 0;
}

/* The lock first and the size last: a writer that is gone has left its final header, and the file is
 * never shorter than the header says. */
bool ht_file_status_read(int fd, ht_file_status *status, ht_error *error)
{
    *status = (ht_file_status){.running = writer_holds_lock(fd), .clock_ms = ht_clock_ms()};
    ht_file_header header = {0};
    struct stat facts;
    bool whole = ht_read_at(fd, &header, sizeof header, 0);
    if (header.version > HT_FORMAT_VERSION)
        return ht_fail(error,
                       "it has format version %" PRIu64
                       ", newer than this heaptrace reads (%d); upgrade heaptrace",
                       header.version, HT_FORMAT_VERSION);
    if (!whole || fstat(fd, &facts) != 0)
        return ht_fail(error, "the recording is cut off within its header, so it holds no calls");
    if (header.version == 0)
        return ht_fail(error, "the recording's header is damaged: there is no format version 0");
    status->size = (uint64_t)facts.st_size;
    status->whole_length = checked_value(header.length, status);
    status->unrecorded = checked_value(header.unrecorded, status);
    status->flags = checked_value(header.state, status);
    status->stop = (ht_stop)(uint8_t)(status->flags >> HT_STATE_STOP_SHIFT);
    return true;
}

static ht_chunk_status read_header(int fd, uint64_t offset, uint64_t file_size, ht_chunk_header *header,
                                   ht_chunk *chunk)
{
    if (offset + sizeof *header > file_size || !ht_read_at(fd, header, sizeof *header, offset))
        return HT_CHUNK_MISSING;
    chunk->kind = header->kind;
    chunk->end = offset + sizeof *header + header->size;
    if (header->size > HT_CHUNK_SIZE_MAX)
        return HT_CHUNK_DAMAGED;
    return chunk->end <= file_size ? HT_CHUNK_SOUND : HT_CHUNK_MISSING;
}

ht_chunk_status ht_chunk_peek(int fd, uint64_t offset, uint64_t file_size, ht_chunk *chunk)
{
    ht_chunk_header header;
    return read_header(fd, offset, file_size, &header, chunk);
}

static bool read_ring_header(int fd, uint64_t offset, size_t size, ht_ring_header *ring)
{
    return size >= sizeof *ring && ht_read_at(fd, ring, sizeof *ring, offset) && ring->slot_count > 0 &&
           (ring->slot_count & (ring->slot_count - 1)) == 0 &&
           ring->slot_count <= (size - sizeof *ring) / sizeof(ht_slot);
}

ht_chunk_status ht_chunk_read(int fd, uint64_t offset, uint64_t file_size, ht_chunk *chunk)
{
    ht_chunk_header header;
    ht_chunk_status status = read_header(fd, offset, file_size, &header, chunk);
    if (status != HT_CHUNK_SOUND)
        return status;
    offset += sizeof header;
    size_t covered = header.size;
    if (header.kind == HT_CHUNK_RING) {
        if (!read_ring_header(fd, offset, header.size, &chunk->ring))
            return HT_CHUNK_DAMAGED;
        covered -= chunk->ring.slot_count * sizeof(ht_slot);
    }
    if (!ht_region_reserve(&chunk->memory, covered + 1))
        return HT_CHUNK_NO_MEMORY;
    uint8_t *payload = chunk->memory.base;
    if (!ht_read_at(fd, payload, covered, offset))
        return HT_CHUNK_MISSING;
    chunk->payload = (ht_bytes_cursor){.at = payload, .end = payload + covered};
    return ht_chunk_checksum(&header, payload, covered) == header.checksum ? HT_CHUNK_SOUND
                                                                           : HT_CHUNK_DAMAGED;
}

/* What lies beyond the whole length is still in the ring, so it can go. */
bool ht_chunk_append(int fd, const ht_file_status *file, ht_chunk_kind kind, const uint8_t *payload,
                     size_t size)
{
    ht_chunk_header header = {.kind = kind, .size = (uint32_t)size};
    header.checksum = ht_chunk_checksum(&header, payload, size);
    off_t end = (off_t)file->whole_length;
    uint64_t length = ht_status_word(file->whole_length + sizeof header + size);
    return ftruncate(fd, end) == 0 && pwrite(fd, &header, sizeof header, end) == sizeof header &&
           pwrite(fd, payload, size, end + (off_t)sizeof header) == (ssize_t)size &&
           pwrite(fd, &length, sizeof length, offsetof(ht_file_header, length)) == sizeof length;
}
