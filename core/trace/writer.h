/* Lays out a recording. The file only ever grows by whole chunks; its header and its rings are then
 * changed in place, through mappings. Not thread-safe. */
#ifndef HT_TRACE_WRITER_H
#define HT_TRACE_WRITER_H

#include "core/trace/encoder.h"
#include "core/trace/format.h"
#include "core/trace/payloads.h"
#include "core/trace/slot.h"

/* The file, which is the caller's to open and guard. */
typedef struct {
    ht_stop (*write)(void *context, const void *bytes, size_t size, uint64_t offset);
    /* Stores where a shared, writable view of bytes already written starts. Asked for once for each ring. */
    ht_stop (*map)(void *context, uint64_t offset, size_t size, void **bytes);
    void *context;
} ht_writer_file;

enum { HT_COMMIT_REQUESTS_MAX = 4096, HT_RECORDS_LEAD = sizeof(ht_chunk_header) + HT_NUMBER_SIZE_MAX };

/* Starts as zeroes. Large, but mostly untouched. */
typedef struct {
    ht_writer_file file;
    ht_file_header *header;
    uint64_t length;
    ht_stop stop; /* once set, every call fails */
    /* Encode with `encoder` at `records_end`, then move that on. Commit before the room runs out. */
    uint8_t *records_end;
    ht_encoder encoder;
    uint8_t scratch[HT_PAYLOAD_SIZE_MAX];
    uint8_t records[HT_RECORDS_LEAD + (HT_COMMIT_REQUESTS_MAX + 1) * HT_RECORD_SIZE_MAX];
} ht_writer;

/* Writes the header, the process and the first ring. Returns that ring's slots, or NULL. */
ht_slot *ht_writer_start(ht_writer *writer, ht_writer_file file, const ht_process *process,
                         uint32_t slot_count);

/* Adds a ring for the tickets from `first_ticket` on; all before it have been committed. */
ht_slot *ht_writer_add_ring(ht_writer *writer, uint64_t first_ticket, uint32_t slot_count);

/* Writes the records encoded so far, which stand for all tickets below `end_ticket`. Only then may
 * their slots be reused. */
bool ht_writer_commit(ht_writer *writer, uint64_t end_ticket);

bool ht_writer_add_module(ht_writer *writer, const ht_module *module);
bool ht_writer_add_rss(ht_writer *writer, const ht_rss_sample *sample);
bool ht_writer_add_pss(ht_writer *writer, const ht_pss_sample *sample);

/* Its event is the last one committed. */
bool ht_writer_add_checkpoint(ht_writer *writer, const ht_checkpoint *checkpoint);

bool ht_writer_add_ending(ht_writer *writer, const ht_ending *ending);

/* One piece of a scan's result, well below HT_PAYLOAD_SIZE_MAX. */
bool ht_writer_add_scan(ht_writer *writer, const uint8_t *piece, size_t size);

/* `payload` has room for a chunk's header before it. */
bool ht_writer_add_residency(ht_writer *writer, uint8_t *payload, size_t size);

#endif
