/* The layout of a recording, version 2. docs/trace-format.md describes it; every later release must
 * go on reading it, and version 1, which it extends. No constant here may change. */
#ifndef HT_TRACE_FORMAT_H
#define HT_TRACE_FORMAT_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "core/base/macros.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && sizeof(void *) == 8,
               "heaptrace needs a 64-bit little-endian machine");

#define HT_MAGIC "\x89HTR\r\n\x1a\n"

enum { HT_MAGIC_SIZE = 8, HT_FORMAT_VERSION = 2, HT_CHUNK_SIZE_MAX = 16 << 20 };

/* The last three members change while the process runs, through a shared mapping, so they can still
 * be set when the disk is full. Each is a status word. */
typedef struct {
    char magic[HT_MAGIC_SIZE];
    uint64_t version;
    _Atomic uint64_t length;     /* the file is whole up to here */
    _Atomic uint64_t unrecorded; /* calls that were forwarded but not recorded */
    _Atomic uint64_t state;      /* HT_STATE_ flags */
} ht_file_header;

enum {
    HT_STATE_EXITED = 1,     /* the process called exit */
    HT_STATE_ALONE = 2,      /* and had no other thread, so no slot is half written */
    HT_STATE_HAS_STATUS = 4, /* it called exit or _exit, with the status in bits 16 to 23 */
    HT_STATE_LOST_CHILD = 8, /* a child that it forked has no trace */
    HT_STATE_STOP_SHIFT = 8,
    HT_STATE_STATUS_SHIFT = 16,
};

/* Why tracing stopped while the process went on: bits 8 to 15 of the state. */
typedef enum {
    HT_NOT_STOPPED = 0,
    HT_STOP_DISK_FULL = 1,
    HT_STOP_FILE_LIMIT = 2,
    HT_STOP_FILE_LOST = 3,
    HT_STOP_WRITE_FAILED = 4,
    HT_STOP_NO_MEMORY = 5,
    HT_STOP_STALLED = 6,
    HT_STOP_COLLECTOR_LOST = 7,
    HT_STOP_OVERWRITTEN = 8,
    HT_STOP_NO_MAPPING = 9,
} ht_stop;

/* Such as "the disk is full". */
const char *ht_stop_describe(ht_stop stop);

/* A status word holds 48 bits of value under 16 of check, so that one store changes both. */
uint64_t ht_status_word(uint64_t value);

static inline uint64_t ht_status_value(uint64_t word)
{
    return word & ((UINT64_C(1) << 48) - 1);
}

/* These change a mapped header. They are thread-safe, and safe in a signal handler. */
void ht_header_count_unrecorded(ht_file_header *header);
void ht_header_set_state(ht_file_header *header, uint64_t flags);
/* The first cause stays. */
void ht_header_set_stop(ht_file_header *header, ht_stop cause);
/* A negative status takes back the one before. */
void ht_header_set_exit_status(ht_file_header *header, int status);

typedef enum {
    HT_CHUNK_PROCESS = 1,
    HT_CHUNK_RING = 2,
    HT_CHUNK_RECORDS = 3,
    HT_CHUNK_MODULE = 4,
    HT_CHUNK_RSS = 5,
    HT_CHUNK_CHECKPOINT = 6,
    HT_CHUNK_FUNCTIONS = 7,
    HT_CHUNK_ENDING = 8,
    HT_CHUNK_SCAN = 9,
    HT_CHUNK_RESIDENCY = 10,
    HT_CHUNK_PSS = 11,
} ht_chunk_kind;

typedef struct {
    uint32_t kind;
    uint32_t size; /* of the payload that follows */
    uint32_t checksum;
} ht_chunk_header;

/* Covers the kind, the size and the first `covered` bytes of the payload: all of it, but for a ring's
 * slots. */
uint32_t ht_chunk_checksum(const ht_chunk_header *header, const uint8_t *payload, size_t covered);

/* Starts a ring chunk. Its slots end the chunk, at a file offset that is a multiple of 64. */
typedef struct {
    uint64_t first_ticket; /* a multiple of slot_count */
    uint64_t slot_count;   /* a power of two */
} ht_ring_header;

#endif
