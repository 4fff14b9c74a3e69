/* Seeded random calls and notes go through the writer and the reader, and must come back as they were. The
 * reader follows the file while it is written, so calls reach it both from the ring and from records. */
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/server/file.h"
#include "core/trace/reader.h"
#include "core/trace/writer.h"
#include "tests/unit/check.h"

enum { RING_BITS = 10, RING = 1 << RING_BITS, CALLS = 150000, POOL = 30000, MOST_FRAMES = CALLS };

typedef struct {
    uint64_t seed;
    int fd;
    ht_writer writer;
    ht_ledger ledger;
    ht_slot *ring;
    uint64_t ticket;
    uint64_t committed;
    uint64_t pool[POOL]; /* addresses that were live at some time */
    uint64_t bump;
    ht_call calls[CALLS];
    ht_frame frames[MOST_FRAMES];
    ht_note notes[CALLS];
    size_t calls_before_note[CALLS];
    size_t notes_written, notes_read;
    size_t calls_written, calls_read, frames_written, frames_read, modules_read;
} round_trip;

static ht_stop write_file(void *context, const void *bytes, size_t size, uint64_t offset)
{
    CHECK(pwrite(((round_trip *)context)->fd, bytes, size, (off_t)offset) == (ssize_t)size);
    return HT_NOT_STOPPED;
}

static ht_stop map_file(void *context, uint64_t offset, size_t size, void **bytes)
{
    return ht_trace_map(((round_trip *)context)->fd, offset, size, &(ht_file_view){0}, bytes);
}

static void commit(round_trip *trip)
{
    CHECK(ht_writer_commit(&trip->writer, trip->ticket));
    trip->committed = trip->ticket;
}

static void put_in_ring(round_trip *trip, ht_request request)
{
    if (trip->ticket - trip->committed == RING || random_below(&trip->seed, RING) == 0)
        commit(trip);
    trip->ring[trip->ticket % RING].request = request;
    trip->ring[trip->ticket % RING].seal = ht_seal(&request, ht_lap(trip->ticket, RING_BITS));
    trip->ticket++;
}

static uint64_t any_magnitude(uint64_t *seed)
{
    uint64_t bits = random_next(seed);
    return bits >> random_below(seed, 64);
}

static void write_frame(round_trip *trip)
{
    uint32_t id = (uint32_t)(HT_FIRST_FRAME + trip->frames_written);
    ht_frame frame = {.address = any_magnitude(&trip->seed),
                      .module = (uint32_t)random_below(&trip->seed, 2)};
    frame.caller = random_below(&trip->seed, 2) ? id - 1 : (uint32_t)random_below(&trip->seed, id);
    trip->frames[trip->frames_written++] = frame;
    put_in_ring(trip, ht_frame_request(&frame, id));
    trip->writer.records_end =
        ht_encode_frame(&trip->writer.encoder.predictor, &frame, trip->writer.records_end);
}

static void write_note(round_trip *trip)
{
    uint64_t *seed = &trip->seed;
    ht_note note = {.time_ms = trip->writer.encoder.predictor.time_ms + random_below(seed, 2)};
    note.kind = (uint32_t)(HT_NOTE_FIRST + random_below(seed, HT_NOTE_LIMIT - HT_NOTE_FIRST));
    note.thread = (uint32_t)random_below(seed, 4);
    note.stack = (uint32_t)random_below(seed, HT_FIRST_FRAME + trip->frames_written);
    for (size_t i = 0; i < HT_NOTE_VALUES; i++)
        note.values[i] = any_magnitude(seed);
    trip->calls_before_note[trip->notes_written] = trip->calls_written;
    trip->notes[trip->notes_written++] = note;
    put_in_ring(trip, ht_note_request(&note, note.time_ms));
    trip->writer.records_end =
        ht_encode_note(&trip->writer.encoder.predictor, &note, trip->writer.records_end);
}

/* Mostly what an allocator does, and now and then what none should. */
static ht_request random_request(round_trip *trip)
{
    uint64_t *seed = &trip->seed;
    size_t place = trip->calls_written / 2 - random_below(seed, UINT64_C(1) << random_below(seed, 17));
    uint64_t *known = &trip->pool[place % POOL];
    ht_op op = *known && random_below(seed, 3) == 0 ? HT_FREE : (ht_op)random_below(seed, HT_FREE);
    uint64_t time_ms =
        trip->writer.encoder.predictor.time_ms + (random_below(seed, 50) ? 0 : random_below(seed, 1U << 30));
    ht_request request = {.time_and_kind = time_ms << 8 | op, .address = *known};
    request.thread =
        random_below(seed, 8) ? trip->writer.encoder.predictor.thread : (uint32_t)any_magnitude(seed) / 2;
    if (op == HT_FREE)
        return request;
    request.stack = (uint32_t)random_below(seed, HT_FIRST_FRAME + trip->frames_written);
    request.size = random_below(seed, 20) ? random_below(seed, 8) * 16 : any_magnitude(seed) >> 20;
    request.extra = op == HT_REALLOC ? *known : op == HT_MEMALIGN ? any_magnitude(seed) : 0;
    uint64_t choices[] = {
        0,
        *known,
        any_magnitude(seed),
        trip->bump + 4096,
        trip->pool[(place + 7) % POOL],
        *ht_predictor_freed(&trip->writer.encoder.predictor, ht_predictor_class(request.size), place % 4),
        trip->bump,
        trip->bump};
    request.address = choices[random_below(seed, HT_COUNT(choices))];
    trip->bump += request.address == trip->bump ? ht_predictor_room(request.size) : 0;
    trip->pool[trip->calls_written / 2 % POOL] = request.address;
    return request;
}

static void write_call(round_trip *trip)
{
    ht_writer *writer = &trip->writer;
    ht_request request = random_request(trip);
    put_in_ring(trip, request);
    ht_event event = {.call = ht_request_call(&request, 0)};
    trip->calls[trip->calls_written++] = event.call;
    ht_ledger_status status;
    do {
        status = ht_ledger_apply(&trip->ledger, &event);
        CHECK(status <= HT_LEDGER_AGAIN);
        CHECK(ht_encoder_reserve(&writer->encoder, trip->ledger.blocks.id_limit));
        writer->records_end = ht_encode_event(&writer->encoder, &event, writer->records_end);
    } while (status == HT_LEDGER_AGAIN);
}

static void check_process(void *context, const ht_process *process)
{
    (void)context;
    CHECK(process->pid == 42 && process->heap.policy == HT_WORST_FIT && process->heap.header == 8);
    CHECK(process->arguments_size == 4 && memcmp(process->arguments, "a\0b", 4) == 0);
}

static void check_module(void *context, const ht_module *module)
{
    CHECK(strcmp(module->path, "/lib/x.so") == 0 && module->bias == 5 && module->build_id_size == 2);
    ((round_trip *)context)->modules_read++;
}

static void check_frame(void *context, const ht_frame *frame)
{
    round_trip *trip = context;
    const ht_frame *wanted = &trip->frames[trip->frames_read++];
    CHECK(frame->address == wanted->address && frame->caller == wanted->caller &&
          frame->module == wanted->module);
}

static void check_note(void *context, const ht_note *note, uint64_t calls)
{
    round_trip *trip = context;
    CHECK(calls == trip->calls_before_note[trip->notes_read]);
    const ht_note *wanted = &trip->notes[trip->notes_read++];
    CHECK(note->kind == wanted->kind && note->time_ms == wanted->time_ms && note->thread == wanted->thread);
    CHECK(note->stack == wanted->stack && memcmp(note->values, wanted->values, sizeof note->values) == 0);
}

static void catch_up(round_trip *trip, ht_reader *reader)
{
    ht_error error = {0};
    CHECK(ht_reader_refresh(reader, &error));
    ht_call calls[37];
    for (size_t count; (count = ht_reader_read(reader, calls, HT_COUNT(calls), &error));) {
        for (const ht_call *got = calls; got < calls + count; got++) {
            const ht_call *wanted = &trip->calls[trip->calls_read++];
            CHECK(got->op == wanted->op && got->time_ms == wanted->time_ms && got->size == wanted->size);
            CHECK(got->address == wanted->address && got->old_address == wanted->old_address);
            CHECK(got->alignment == wanted->alignment && got->thread == wanted->thread &&
                  got->stack == wanted->stack);
        }
    }
    CHECK(!ht_failed(&error) && ht_reader_state(reader)->damage == HT_INTACT);
    CHECK(trip->calls_read == trip->calls_written && trip->frames_read == trip->frames_written);
    CHECK(trip->notes_read == trip->notes_written);
}

static void append_chunk_of_unknown_kind(round_trip *trip)
{
    ht_chunk_header header = {.kind = 999, .size = 3};
    header.checksum = ht_chunk_checksum(&header, (const uint8_t *)"new", header.size);
    write_file(trip, &header, sizeof header, trip->writer.length);
    write_file(trip, "new", header.size, trip->writer.length + sizeof header);
    trip->writer.length += sizeof header + header.size;
}

static void run(round_trip *trip)
{
    trip->fd = open("round-trip.htr", O_RDWR | O_CREAT | O_TRUNC, 0600);
    CHECK(trip->fd >= 0 && flock(trip->fd, LOCK_EX) == 0);
    ht_process process = {.pid = 42,
                          .heap = {.policy = HT_WORST_FIT, .header = 8},
                          .executable = "",
                          .arguments = "a\0b",
                          .arguments_size = 4};
    trip->ring = ht_writer_start(&trip->writer, (ht_writer_file){write_file, map_file, trip}, &process, RING);
    CHECK(trip->ring);
    append_chunk_of_unknown_kind(trip);
    CHECK(ht_writer_add_module(&trip->writer,
                               &(ht_module){.path = "/lib/x.so", .bias = 5, .build_id_size = 2}));

    int fd = open("round-trip.htr", O_RDONLY);
    ht_reader_listener listener = {.process = check_process,
                                   .module = check_module,
                                   .frame = check_frame,
                                   .note = check_note,
                                   .context = trip};
    ht_reader *reader = ht_reader_open(fd, listener, &(ht_error){0});
    CHECK(reader && ht_reader_state(reader)->file.running);
    catch_up(trip, reader);
    while (trip->calls_written < CALLS) {
        if (random_below(&trip->seed, 30) == 0)
            write_frame(trip);
        if (random_below(&trip->seed, 20) == 0)
            write_note(trip);
        write_call(trip);
        if (trip->calls_written == CALLS / 2)
            trip->writer.records_end = ht_encode_renumbering(&trip->writer.encoder, trip->writer.records_end);
        if (random_below(&trip->seed, 700) == 0)
            catch_up(trip, reader);
    }
    const ht_totals *totals = &trip->ledger.totals;
    CHECK(totals->missed_frees && totals->unknown_frees && totals->failed && totals->reallocations);

    /* As a killed process leaves it: unlocked, with calls still in the ring. */
    CHECK(flock(trip->fd, LOCK_UN) == 0);
    catch_up(trip, reader);
    ht_reader_close(reader);
    trip->calls_read = trip->frames_read = trip->notes_read = 0;
    reader = ht_reader_open(fd, listener, &(ht_error){0});
    CHECK(reader && !ht_reader_state(reader)->file.running);
    catch_up(trip, reader);
    CHECK(trip->modules_read == 2);
    ht_reader_close(reader);
    ht_ledger_clear(&trip->ledger);
    close(fd);
    close(trip->fd);
}

int main(void)
{
    for (uint64_t seed = 1; seed <= 3; seed++) {
        round_trip *trip = calloc(1, sizeof *trip);
        CHECK(trip);
        trip->seed = seed;
        trip->bump = 0x10000;
        trip->ledger = ht_ledger_empty();
        run(trip);
        free(trip);
    }
    return 0;
}
