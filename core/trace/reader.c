#include "core/trace/reader.h"

#include "core/trace/decoder.h"
#include "core/trace/module_pieces.h"
#include "core/trace/ring_tail.h"

typedef enum { IN_CHUNKS, IN_RING, AT_END } reader_phase;

struct ht_reader {
    int fd;
    ht_reader_listener listener;
    ht_reader_status status;
    reader_phase phase;
    bool out_of_memory;
    bool paused;

    ht_chunk chunk;
    uint64_t chunk_offset;
    ht_bytes_cursor records;
    uint64_t records_ticket; /* the records read so far stand for all tickets below this */

    ht_ring_tail ring;
    uint64_t ring_ticket;
    uint64_t bad_ring_offset; /* of a ring with a slot that is not rightly sealed, or 0 */

    uint32_t modules;
    uint32_t module_chunks; /* fewer, if modules have been taken from a running ring */
    ht_module_pieces module_pieces;
    uint32_t frames;
    uint64_t time_ms;
    uint64_t calls_ahead; /* taken from a running ring, and to be passed over when their records come */
    uint64_t notes_ahead; /* likewise */
    uint64_t calls_returned;
    ht_decoder decoder;
};

static void note_damage(ht_reader *reader, ht_damage damage, uint64_t offset)
{
    if (reader->status.damage == HT_INTACT) {
        reader->status.damage = damage;
        reader->status.damage_offset = offset;
    }
    reader->phase = AT_END;
}

static bool load_ring(ht_reader *reader)
{
    ht_chunk_status status = ht_ring_tail_load(&reader->ring, reader->fd);
    reader->out_of_memory |= status == HT_CHUNK_NO_MEMORY;
    if (status != HT_CHUNK_SOUND)
        note_damage(reader, HT_CUT_OFF, ht_ring_tail_offset(&reader->ring));
    return status == HT_CHUNK_SOUND;
}

static void accept_ring(ht_reader *reader)
{
    reader->ring.ring = reader->chunk.ring;
    reader->ring.end = reader->chunk.end;
    const ht_file_status *file = &reader->status.file;
    if (file->flags & HT_STATE_ALONE && !file->running && load_ring(reader) &&
        !ht_ring_tail_all_sealed(&reader->ring))
        reader->bad_ring_offset = reader->chunk_offset;
}

static bool accept_fact(ht_reader *reader, ht_bytes_cursor *in)
{
    const ht_reader_listener *listener = &reader->listener;
    union {
        ht_process process;
        ht_module module;
        ht_rss_sample rss;
        ht_pss_sample pss;
        ht_checkpoint checkpoint;
    } fact;
    if (reader->chunk.kind == HT_CHUNK_PROCESS) {
        if (!ht_get_process(in, &fact.process))
            return false;
        listener->process(listener->context, &fact.process);
    } else if (reader->chunk.kind == HT_CHUNK_MODULE) {
        if (!ht_get_module(in, &fact.module))
            return false;
        if (++reader->module_chunks > reader->modules) {
            reader->modules++;
            listener->module(listener->context, &fact.module);
        }
    } else if (reader->chunk.kind == HT_CHUNK_RSS) {
        if (!ht_get_rss(in, &fact.rss))
            return false;
        listener->rss(listener->context, &fact.rss);
    } else if (reader->chunk.kind == HT_CHUNK_PSS && listener->pss) {
        if (!ht_get_pss(in, &fact.pss))
            return false;
        listener->pss(listener->context, &fact.pss);
    } else if (reader->chunk.kind == HT_CHUNK_CHECKPOINT) {
        if (!ht_get_checkpoint(in, &fact.checkpoint))
            return false;
        listener->checkpoint(listener->context, &fact.checkpoint);
    } else if (reader->chunk.kind == HT_CHUNK_ENDING) {
        return ht_get_ending(in, &reader->status.ending);
    } else if (reader->chunk.kind == HT_CHUNK_SCAN && listener->scan) {
        listener->scan(listener->context, in->at, ht_bytes_left(in));
    } else if (reader->chunk.kind == HT_CHUNK_RESIDENCY && listener->residency) {
        listener->residency(listener->context, *in);
    }
    return true;
}

static bool accept_functions(ht_reader *reader, ht_bytes_cursor *in)
{
    for (ht_kept_function function; in->at < in->end;) {
        if (!ht_get_function(in, &function) || function.module > reader->modules)
            return false;
        reader->listener.function(reader->listener.context, &function);
    }
    return true;
}

static bool accept_chunk(ht_reader *reader)
{
    ht_bytes_cursor *in = &reader->chunk.payload;
    if ((reader->chunk.kind == HT_CHUNK_PROCESS) != (reader->chunk_offset == sizeof(ht_file_header)))
        return false;
    if (reader->chunk.kind == HT_CHUNK_RING) {
        accept_ring(reader);
        return reader->chunk.ring.first_ticket == reader->records_ticket;
    }
    if (reader->chunk.kind == HT_CHUNK_FUNCTIONS)
        return accept_functions(reader, in);
    if (reader->chunk.kind != HT_CHUNK_RECORDS)
        return accept_fact(reader, in);
    uint64_t ticket = ht_get_number(in);
    if (in->failed || ticket < reader->records_ticket)
        return false;
    reader->records_ticket = ticket;
    reader->records = *in;
    return true;
}

/* A chunk that is unfinished beyond the header's length was being written: its calls are in the ring. */
static void end_chunks(ht_reader *reader, ht_chunk_status status)
{
    const ht_file_status *file = &reader->status.file;
    if (reader->status.ending.cause == HT_ENDED_UNKNOWN)
        reader->status.ending = ht_file_ending(file);
    if (reader->status.offset < file->whole_length || !reader->ring.end || file->damaged) {
        bool cut = status == HT_CHUNK_MISSING && (file->size < file->whole_length || !reader->ring.end);
        note_damage(reader, cut ? HT_CUT_OFF : HT_DAMAGED,
                    cut             ? file->size
                    : file->damaged ? 0
                                    : reader->status.offset);
    } else if (reader->status.ending.cause == HT_ENDED_BY_DETACH) {
        reader->phase = AT_END; /* a thread that was inside a hook may still have filled a slot */
    } else if (load_ring(reader)) {
        reader->ring_ticket = ht_max(reader->ring_ticket, reader->records_ticket);
        reader->phase = IN_RING;
    }
}

static void next_chunk(ht_reader *reader)
{
    reader->chunk_offset = reader->status.offset;
    ht_chunk_status status =
        ht_chunk_read(reader->fd, reader->chunk_offset, reader->status.file.size, &reader->chunk);
    if (status == HT_CHUNK_NO_MEMORY)
        reader->out_of_memory = true;
    else if (status != HT_CHUNK_SOUND)
        end_chunks(reader, status);
    else if (accept_chunk(reader))
        reader->status.offset = reader->chunk.end;
    else
        note_damage(reader, HT_DAMAGED, reader->chunk_offset);
}

static bool accept_frame(ht_reader *reader, const ht_frame *frame, uint32_t id)
{
    if (id < HT_FIRST_FRAME + reader->frames)
        return true;
    if (id > HT_FIRST_FRAME + reader->frames || frame->caller >= id || frame->module > reader->modules)
        return false;
    reader->frames++;
    reader->listener.frame(reader->listener.context, frame);
    return true;
}

static size_t read_records(ht_reader *reader, ht_call *calls, size_t capacity)
{
    ht_decoder *decoder = &reader->decoder;
    size_t count = 0;
    if (reader->calls_ahead)
        capacity = ht_min(capacity, reader->calls_ahead);
    while (count < capacity && reader->records.at < reader->records.end && reader->phase == IN_CHUNKS) {
        ht_decoded met = ht_decode(decoder, &reader->records, calls, capacity, &count);
        uint32_t last_frame = HT_FIRST_FRAME + decoder->predictor.frame_count - 1;
        if (met == HT_DECODED_THREAD)
            reader->listener.thread(reader->listener.context, &decoder->thread);
        else if (met == HT_DECODED_NOTE && reader->notes_ahead)
            reader->notes_ahead--;
        else if (met == HT_DECODED_NOTE)
            reader->listener.note(reader->listener.context, &decoder->note, reader->calls_returned + count);
        else if (met == HT_DECODED_NONSENSE ||
                 (met == HT_DECODED_FRAME && !accept_frame(reader, &decoder->frame, last_frame)))
            note_damage(reader, HT_DAMAGED, reader->chunk_offset);
    }
    reader->out_of_memory |= decoder->out_of_memory;
    reader->time_ms = ht_max(reader->time_ms, decoder->predictor.time_ms);
    if (!reader->calls_ahead)
        return count;
    reader->calls_ahead -= count;
    return 0;
}

static bool accept_request(ht_reader *reader, const ht_request *request, ht_call *calls, size_t *count)
{
    unsigned kind = ht_request_kind(request);
    if (!ht_request_is_well_formed(request))
        return false;
    if (kind == HT_REQUEST_MODULE) {
        ht_module module;
        if (ht_module_join(&reader->module_pieces, request, reader->modules + 1, &module)) {
            reader->modules++;
            reader->listener.module(reader->listener.context, &module);
        }
        return true;
    }
    if (kind == HT_REQUEST_FRAME) {
        ht_frame frame = ht_request_frame(request);
        /* The server was killed between two pieces of the module. */
        if (frame.module > reader->modules && !reader->status.file.running)
            frame.module = HT_NO_MODULE;
        return accept_frame(reader, &frame, request->stack);
    }
    if (request->stack >= HT_FIRST_FRAME + reader->frames)
        return false;
    if (ht_request_is_note(request)) {
        ht_note note = ht_request_note(request, reader->time_ms);
        reader->time_ms = note.time_ms;
        reader->notes_ahead++;
        reader->listener.note(reader->listener.context, &note, reader->calls_returned + *count);
        return true;
    }
    if (kind == HT_REQUEST_THREAD) {
        ht_thread_name thread = ht_request_thread(request);
        reader->listener.thread(reader->listener.context, &thread);
    } else if (kind < HT_OP_COUNT) {
        calls[*count] = ht_request_call(request, reader->time_ms);
        reader->time_ms = calls[(*count)++].time_ms;
        reader->calls_ahead++;
    }
    return true;
}

/* A slot that a dead process never marked ready is a call that had not returned, and is passed over. In
 * a process that went on, it is where our knowledge ends. */
static size_t read_ring(ht_reader *reader, ht_call *calls, size_t capacity)
{
    const ht_file_status *file = &reader->status.file;
    size_t count = 0;
    for (; count < capacity; reader->ring_ticket++) {
        if (reader->ring_ticket - reader->records_ticket >= reader->ring.ring.slot_count) {
            reader->phase = AT_END;
            break;
        }
        const ht_request *request;
        ht_chunk_status status = ht_ring_tail_get(&reader->ring, reader->ring_ticket, &request);
        if (status == HT_CHUNK_SOUND ? accept_request(reader, request, calls, &count)
                                     : status == HT_CHUNK_MISSING && !file->running && !file->stop)
            continue;
        if (status != HT_CHUNK_MISSING && !file->running)
            note_damage(reader, HT_DAMAGED, ht_ring_tail_offset(&reader->ring));
        reader->phase = AT_END;
        break;
    }
    return count;
}

size_t ht_reader_read(ht_reader *reader, ht_call *calls, size_t capacity, ht_error *error)
{
    size_t count = 0;
    reader->paused = false;
    while (count == 0 && reader->phase != AT_END && !reader->out_of_memory && !reader->paused) {
        if (reader->phase == IN_RING)
            count = read_ring(reader, calls, capacity);
        else if (reader->records.at < reader->records.end)
            count = read_records(reader, calls, capacity);
        else
            next_chunk(reader);
    }
    if (reader->out_of_memory) {
        ht_error_set(error, "out of memory while reading it");
        return 0;
    }
    if (count == 0 && reader->phase == AT_END && reader->bad_ring_offset)
        note_damage(reader, HT_DAMAGED, reader->bad_ring_offset);
    reader->calls_returned += count;
    reader->status.tickets = reader->ring_ticket;
    return count;
}

void ht_reader_pause(ht_reader *reader)
{
    reader->paused = true;
}

bool ht_reader_refresh(ht_reader *reader, ht_error *error)
{
    if (reader->phase != AT_END || !reader->status.file.running || reader->status.damage != HT_INTACT)
        return true;
    reader->phase = IN_CHUNKS;
    return ht_file_status_read(reader->fd, &reader->status.file, error);
}

ht_reader *ht_reader_open(int fd, ht_reader_listener listener, ht_error *error)
{
    ht_file_status file;
    if (!ht_file_status_read(fd, &file, error))
        return NULL;
    ht_reader *reader = ht_pages_map(sizeof *reader);
    if (!reader) {
        ht_error_set(error, "out of memory while opening it");
        return NULL;
    }
    reader->fd = fd;
    reader->listener = listener;
    reader->status = (ht_reader_status){.file = file, .offset = sizeof(ht_file_header)};
    ht_decoder_init(&reader->decoder);
    next_chunk(reader);
    return reader;
}

void ht_reader_close(ht_reader *reader)
{
    ht_decoder_release(&reader->decoder);
    ht_region_release(&reader->chunk.memory);
    ht_region_release(&reader->ring.slots);
    ht_pages_unmap(reader, sizeof *reader);
}

const ht_reader_status *ht_reader_state(const ht_reader *reader)
{
    return &reader->status;
}
