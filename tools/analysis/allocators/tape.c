#include "tools/analysis/allocators/tape.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/units.h"
#include "tools/support/scratch.h"

enum { BUFFER_STEPS = 4096 };

_Static_assert(sizeof(ht_tape_step) == 16, "a tape takes 16 bytes a call");

typedef struct {
    uint64_t id;
    uint64_t steps_left;
    uint32_t worker_slot;
    bool has_slot;
} tape_thread;

typedef struct {
    ht_tape *tape;
    ht_pass *pass;
    ht_error *error;
    HT_ARRAY(uint32_t) vacant_slots;
    size_t buffered;
    ht_tape_step buffer[BUFFER_STEPS];
} tape_writer;

static bool fail_to_write(ht_error *error)
{
    return ht_fail(error,
                   "cannot keep the calls in %s: %s; set TMPDIR to a folder with room for 16 bytes a call",
                   ht_scratch_folder(), strerror(errno));
}

bool ht_tape_create(ht_tape *tape, ht_error *error)
{
    *tape = (ht_tape){.fd = ht_scratch_open(),
                      .header = {.magic = HT_TAPE_MAGIC, .worker_slots = 1},
                      .threads = ht_map_of(sizeof(tape_thread))};
    return tape->fd >= 0 || fail_to_write(error);
}

void ht_tape_release(ht_tape *tape)
{
    close(tape->fd);
    ht_map_clear(&tape->threads);
}

static bool write_at(const ht_tape *tape, const void *bytes, size_t size, uint64_t offset, ht_error *error)
{
    for (size_t done = 0; done < size;) {
        ssize_t written = pwrite(tape->fd, (const char *)bytes + done, size - done, (off_t)(offset + done));
        if (written < 0 && errno != EINTR)
            return fail_to_write(error);
        done += written < 0 ? 0 : (size_t)written;
    }
    return true;
}

bool ht_tape_arm(const ht_tape *tape, ht_error *error)
{
    return write_at(tape, &tape->header, sizeof tape->header, 0, error);
}

ht_tape_header ht_tape_result(const ht_tape *tape)
{
    ht_tape_header result;
    return pread(tape->fd, &result, sizeof result, 0) == (ssize_t)sizeof result ? result : tape->header;
}

/* Failed calls and unknown frees changed nothing, and are left out. */
static bool is_step(const ht_event *event)
{
    return event->effect != HT_FAILED && event->effect != HT_UNKNOWN_FREE;
}

static void survey_event(void *self, const ht_event *event)
{
    ht_tape *tape = self;
    if (!is_step(event))
        return;
    tape_thread *thread = ht_map_at(&tape->threads, event->call.thread);
    thread->has_slot = tape->threads.count == 1 || thread->has_slot;
    thread->steps_left++;
    tape->header.blocks = (uint32_t)ht_max(tape->header.blocks, event->block + 1);
}

bool ht_tape_survey(ht_tape *tape, ht_pass *pass, ht_error *error)
{
    /* Only a recording says which thread is the main one; elsewhere it is the first to call. */
    if (pass->catalog->recorded)
        ((tape_thread *)ht_map_at(&tape->threads, 0))->has_slot = true;
    return ht_pass_run(pass, HT_OBSERVERS({.on_event = survey_event, .self = tape}), error);
}

static ht_tape_step_kind kind_of(const ht_event *event)
{
    if (event->effect != HT_ALLOCATED)
        return event->effect == HT_FREED ? HT_STEP_FREE : HT_STEP_REALLOC;
    static const ht_tape_step_kind kinds[HT_OP_COUNT] = {[HT_MALLOC] = HT_STEP_MALLOC,
                                                         [HT_CALLOC] = HT_STEP_CALLOC,
                                                         [HT_REALLOC] = HT_STEP_REALLOC_NULL,
                                                         [HT_MEMALIGN] = HT_STEP_MEMALIGN};
    return kinds[event->call.op];
}

/* Rounded up to what every allocator accepts: a power of two, and at least a pointer. */
static unsigned alignment_log2(uint64_t alignment)
{
    return (unsigned)ht_min(63, 64 - (unsigned)__builtin_clzll(ht_max(alignment, sizeof(void *)) - 1));
}

static ht_tape_step step_of(tape_writer *writer, const ht_event *event)
{
    tape_thread *thread = ht_map_at(&writer->tape->threads, event->call.thread);
    if (!thread->has_slot)
        thread->worker_slot = writer->vacant_slots.count
                                  ? writer->vacant_slots.items[--writer->vacant_slots.count]
                                  : writer->tape->header.worker_slots++;
    thread->has_slot = true;
    bool leaves = --thread->steps_left == 0 && thread->worker_slot != 0;
    if (leaves)
        *HT_PUSH(writer->vacant_slots) = thread->worker_slot;
    /* A realloc to 0 bytes that kept its block must not free it here. */
    return (ht_tape_step){.size = ht_max(event->call.size, event->effect == HT_RESIZED),
                          .block = event->block,
                          .worker_slot = thread->worker_slot & ((1U << HT_WORKER_SLOT_BITS) - 1),
                          .kind = kind_of(event) & 7U,
                          .alignment_log2 = alignment_log2(event->call.alignment) & 63U,
                          .leaves = leaves};
}

static bool flush(tape_writer *writer, ht_error *error)
{
    ht_tape_header *header = &writer->tape->header;
    uint64_t offset = sizeof *header + header->steps * sizeof(ht_tape_step);
    size_t size = writer->buffered * sizeof(ht_tape_step);
    header->steps += writer->buffered;
    writer->buffered = 0;
    return write_at(writer->tape, writer->buffer, size, offset, error);
}

static void write_event(void *self, const ht_event *event)
{
    tape_writer *writer = self;
    if (is_step(event))
        writer->buffer[writer->buffered++] = step_of(writer, event);
    if (writer->buffered == BUFFER_STEPS && !flush(writer, writer->error))
        ht_pass_stop(writer->pass);
}

bool ht_tape_record(ht_tape *tape, ht_pass *pass, ht_error *error)
{
    tape_writer *writer = ht_alloc(1, sizeof *writer);
    writer->tape = tape;
    writer->pass = pass;
    writer->error = error;
    bool written = ht_pass_run(pass, HT_OBSERVERS({.on_event = write_event, .self = writer}), error) &&
                   flush(writer, error);
    free(writer->vacant_slots.items);
    free(writer);
    if (written && tape->header.worker_slots > 1U << HT_WORKER_SLOT_BITS)
        return ht_fail(error, "%s: %s threads run at once, more than can be started here", pass->name,
                       ht_count(tape->header.worker_slots).text);
    return written;
}
