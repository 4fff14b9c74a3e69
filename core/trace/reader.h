/* Reads a recording as a stream: its chunks in order, then what was left in its ring. Any file is safe
 * to give it. Its memory follows the live blocks, not the length of the file. */
#ifndef HT_TRACE_READER_H
#define HT_TRACE_READER_H

#include "core/base/bytes.h"
#include "core/calls/call.h"
#include "core/calls/stack.h"
#include "core/trace/chunks.h"
#include "core/trace/facts.h"
#include "core/trace/note.h"

typedef struct ht_reader ht_reader;

/* Told of everything but calls, each before any call that depends on it. Strings last only as long as
 * the callback. A checkpoint is told once its event has been returned, and before the next is. */
typedef struct {
    void (*process)(void *context, const ht_process *process);
    void (*module)(void *context, const ht_module *module);
    void (*frame)(void *context, const ht_frame *frame);
    void (*thread)(void *context, const ht_thread_name *thread);
    void (*rss)(void *context, const ht_rss_sample *sample);
    void (*checkpoint)(void *context, const ht_checkpoint *checkpoint);
    void (*function)(void *context, const ht_kept_function *function);
    /* `calls` came before the note. They need not have been returned yet. */
    void (*note)(void *context, const ht_note *note, uint64_t calls);
    /* The next piece of a scan's result. Optional. */
    void (*scan)(void *context, const uint8_t *piece, size_t size);
    /* The payload of a residency chunk, told after all the notes that came before it. Optional. */
    void (*residency)(void *context, ht_bytes_cursor payload);
    void (*pss)(void *context, const ht_pss_sample *sample); /* optional */
    void *context;
} ht_reader_listener;

typedef enum { HT_INTACT, HT_CUT_OFF, HT_DAMAGED } ht_damage;

typedef struct {
    ht_file_status file;
    uint64_t offset;  /* how far it has read */
    uint64_t tickets; /* once it has come to the end: it has read the requests below this one */
    ht_damage damage;
    uint64_t damage_offset;
    ht_ending ending; /* the last one read, or at the end the header's; zeroes if there is none */
} ht_reader_status;

/* Tells of the process, unless the file is damaged even there. `fd` stays the caller's. NULL, with a
 * message that does not name the file, if the header cannot be read. */
ht_reader *ht_reader_open(int fd, ht_reader_listener listener, ht_error *error);
void ht_reader_close(ht_reader *reader);

/* Stores up to `capacity` calls and returns how many. Returns 0 at the end of the sound part, or with
 * `error` set if memory has run out. */
size_t ht_reader_read(ht_reader *reader, ht_call *calls, size_t capacity, ht_error *error);

/* For the listener: makes the ht_reader_read that is under way return at the end of the chunk, although it
 * may have no call yet. */
void ht_reader_pause(ht_reader *reader);

/* After the end of a file that was running, lets ht_reader_read go on with what has been added. */
bool ht_reader_refresh(ht_reader *reader, ht_error *error);

const ht_reader_status *ht_reader_state(const ht_reader *reader);

#endif
