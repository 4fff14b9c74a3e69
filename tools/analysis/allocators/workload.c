#include "tools/analysis/allocators/workload.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/units.h"
#include "tools/support/scratch.h"

enum { BUFFER_STEPS = 4096 };

/* Starting a thread costs as much as a thousand calls. So once this many have ended, a real thread goes on to
 * serve the next traced one, until it has handled so many bytes that what it caches could matter. */
enum { EXACT_ENDS = 4000, BYTES_PER_THREAD = 64 << 10 };

/* Races are left to chance, so they are replayed only where so many threads have called while another was
 * ending, and a new one starts after that. That passes over a pool that shuts down, and one busy thread
 * beside workers that take turns. */
enum { RACERS_MIN = 10 };

_Static_assert(sizeof(ht_workload_step) == 16, "a workload takes 16 bytes a call");

typedef struct {
    uint64_t id;
    uint64_t calls;
    bool is_main;

    /* While the workload is written. */
    uint64_t steps_left;
    uint32_t worker_slot;
    bool has_slot;
    bool ends;
    bool is_racer;
} workload_thread;

typedef struct {
    ht_workload *workload;
    ht_pass *pass;
    const ht_recorded *recorded;
    ht_error *error;
    HT_ARRAY(uint32_t) vacant_slots;
    HT_ARRAY(uint64_t) handled_bytes; /* by worker slot, since its real thread started */
    uint64_t ends, racers;
    workload_thread *last_caller;
    uint32_t running_slot; /* takes the steps that are no thread's own */
    uint64_t time_ms;      /* UINT64_MAX until the first call */
    size_t notes_passed, samples_passed;
    size_t buffered;
    ht_workload_step buffer[BUFFER_STEPS];
} workload_writer;

static bool fail_to_write(ht_error *error)
{
    return ht_fail(error,
                   "cannot keep the calls in %s: %s; set TMPDIR to a folder with room for 16 bytes a call",
                   ht_scratch_folder(), strerror(errno));
}

bool ht_workload_create(ht_workload *workload, ht_error *error)
{
    *workload = (ht_workload){.fd = ht_scratch_open(),
                              .header = {.magic = HT_WORKLOAD_MAGIC, .worker_slots = 1},
                              .threads = ht_map_of(sizeof(workload_thread))};
    return workload->fd >= 0 || fail_to_write(error);
}

void ht_workload_release(ht_workload *workload)
{
    close(workload->fd);
    ht_map_clear(&workload->threads);
}

static bool write_at(const ht_workload *workload, const void *bytes, size_t size, uint64_t offset,
                     ht_error *error)
{
    for (size_t done = 0; done < size;) {
        ssize_t written =
            pwrite(workload->fd, (const char *)bytes + done, size - done, (off_t)(offset + done));
        if (written < 0 && errno != EINTR)
            return fail_to_write(error);
        done += written < 0 ? 0 : (size_t)written;
    }
    return true;
}

bool ht_workload_arm(const ht_workload *workload, ht_tuning tuning, ht_error *error)
{
    ht_workload_header header = workload->header;
    header.tuning = tuning;
    return write_at(workload, &header, sizeof header, 0, error);
}

ht_workload_header ht_workload_result(const ht_workload *workload)
{
    ht_workload_header result;
    return pread(workload->fd, &result, sizeof result, 0) == (ssize_t)sizeof result ? result
                                                                                    : workload->header;
}

/* Failed calls and unknown frees changed nothing, and are left out. */
static bool is_step(const ht_event *event)
{
    return event->effect != HT_FAILED && event->effect != HT_UNKNOWN_FREE;
}

static void survey_event(void *self, const ht_event *event)
{
    ht_workload *workload = self;
    if (!is_step(event))
        return;
    workload_thread *thread = ht_map_at(&workload->threads, event->call.thread);
    thread->is_main |= workload->threads.count == 1;
    thread->calls++;
    workload->header.blocks = (uint32_t)ht_max(workload->header.blocks, event->block + 1);
}

bool ht_workload_survey(ht_workload *workload, ht_pass *pass, ht_error *error)
{
    /* Only a recording says which thread is the main one; elsewhere it is the first to call. */
    if (pass->catalog->recorded)
        ((workload_thread *)ht_map_at(&workload->threads, 0))->is_main = true;
    return ht_pass_run(pass, HT_OBSERVERS({.on_event = survey_event, .self = workload}), error);
}

static ht_workload_step_kind kind_of(const ht_event *event)
{
    if (event->effect != HT_ALLOCATED)
        return event->effect == HT_FREED ? HT_STEP_FREE : HT_STEP_REALLOC;
    static const ht_workload_step_kind kinds[HT_OP_COUNT] = {[HT_MALLOC] = HT_STEP_MALLOC,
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

static bool flush(workload_writer *writer)
{
    ht_workload_header *header = &writer->workload->header;
    uint64_t offset = sizeof *header + header->steps * sizeof(ht_workload_step);
    size_t size = writer->buffered * sizeof(ht_workload_step);
    header->steps += writer->buffered;
    writer->buffered = 0;
    return !ht_failed(writer->error) &&
           write_at(writer->workload, writer->buffer, size, offset, writer->error);
}

static void put(workload_writer *writer, ht_workload_step step)
{
    step.worker_slot = writer->running_slot & ((1U << HT_WORKER_SLOT_BITS) - 1);
    writer->buffer[writer->buffered++] = step;
    if (writer->buffered == BUFFER_STEPS && !flush(writer))
        ht_pass_stop(writer->pass);
}

/* A destructor's calls may follow the note of a thread's end, so the thread leaves after whichever is last.
 */
static void put_for(workload_writer *writer, workload_thread *thread, ht_workload_step step, uint64_t bytes)
{
    if (!thread->has_slot && writer->racers >= RACERS_MIN)
        writer->workload->header.races = HT_RACES_AS_RECORDED;
    if (!thread->has_slot)
        thread->worker_slot = writer->vacant_slots.count
                                  ? writer->vacant_slots.items[--writer->vacant_slots.count]
                                  : writer->workload->header.worker_slots++;
    thread->has_slot = true;
    uint64_t *handled = HT_AT(writer->handled_bytes, thread->worker_slot);
    *handled += ht_min(bytes, BYTES_PER_THREAD);
    if (--thread->steps_left == 0 && thread->ends && !thread->is_main) {
        *HT_PUSH(writer->vacant_slots) = thread->worker_slot;
        step.leaves = ++writer->ends <= EXACT_ENDS || *handled >= BYTES_PER_THREAD;
        workload_thread *other = writer->last_caller;
        if (other != thread) {
            step.races = true;
            writer->racers += !other->is_racer;
            other->is_racer = true;
        }
    }
    writer->running_slot = thread->worker_slot;
    put(writer, step);
    if (step.leaves)
        *handled = writer->running_slot = 0;
}

static void pause_until(workload_writer *writer, uint64_t time_ms)
{
    if (time_ms <= writer->time_ms)
        return;
    put(writer, (ht_workload_step){.kind = HT_STEP_PAUSE, .size = time_ms - writer->time_ms});
    writer->time_ms = time_ms;
}

/* NULL unless the note ends a thread that has chosen calls. */
static workload_thread *ended_by(const ht_workload *workload, const ht_note *note)
{
    uint32_t id = note->kind == HT_NOTE_THREAD_END ? ht_map_find(&workload->threads, note->thread) : HT_NO_ID;
    return id == HT_NO_ID ? NULL : ht_map_record(&workload->threads, id);
}

static void put_note(workload_writer *writer, const ht_note *note)
{
    pause_until(writer, note->time_ms);
    workload_thread *ended = ended_by(writer->workload, note);
    if (ended)
        put_for(writer, ended, (ht_workload_step){.kind = HT_STEP_NOTHING}, 0);
    else if (note->kind == HT_NOTE_MALLOC_TRIM)
        put(writer, (ht_workload_step){.kind = HT_STEP_TRIM, .size = note->values[0]});
    else if (note->kind == HT_NOTE_MALLOPT)
        put(writer, (ht_workload_step){.kind = HT_STEP_MALLOPT,
                                       .block = (uint32_t)note->values[0],
                                       .size = note->values[1]});
}

/* Puts the notes and samples that come before the event of this number. */
static void catch_up(workload_writer *writer, uint64_t number)
{
    const ht_catalog *catalog = writer->pass->catalog;
    const ht_recorded *recorded = writer->recorded;
    for (; writer->notes_passed < catalog->notes.count &&
           catalog->notes.items[writer->notes_passed].event < number;
         writer->notes_passed++)
        put_note(writer, &catalog->notes.items[writer->notes_passed].note);
    for (; writer->samples_passed < recorded->samples.count &&
           recorded->samples.items[writer->samples_passed].event < number;
         writer->samples_passed++) {
        pause_until(writer, recorded->samples.items[writer->samples_passed].idle_until_ms);
        put(writer, (ht_workload_step){.kind = HT_STEP_SAMPLE});
    }
}

static void write_event(void *self, const ht_event *event)
{
    workload_writer *writer = self;
    if (!is_step(event))
        return;
    catch_up(writer, event->number);
    writer->time_ms = writer->time_ms == UINT64_MAX ? event->call.time_ms : writer->time_ms;
    pause_until(writer, event->call.time_ms);
    writer->last_caller = ht_map_at(&writer->workload->threads, event->call.thread);
    /* A realloc to 0 bytes that kept its block must not free it here. */
    put_for(writer, writer->last_caller,
            (ht_workload_step){.size = ht_max(event->call.size, event->effect == HT_RESIZED),
                               .block = event->block,
                               .kind = kind_of(event) & 15U,
                               .alignment_log2 = alignment_log2(event->call.alignment) & 63U},
            event->effect == HT_FREED ? event->before.size : event->call.size);
}

static void plan_threads(ht_workload *workload, const ht_catalog *catalog, bool all_end)
{
    for (uint32_t id = 0; id < workload->threads.count; id++) {
        workload_thread *thread = ht_map_record(&workload->threads, id);
        thread->steps_left = thread->calls;
        thread->worker_slot = 0;
        thread->has_slot = thread->is_main;
        thread->ends = all_end;
        thread->is_racer = false;
    }
    for (size_t i = 0; i < catalog->notes.count; i++) {
        workload_thread *thread = ended_by(workload, &catalog->notes.items[i].note);
        if (thread) {
            thread->steps_left++;
            thread->ends = true;
        }
    }
}

bool ht_workload_record(ht_workload *workload, ht_pass *pass, const ht_recorded *recorded, bool threads_stay,
                        ht_error *error)
{
    workload->header.steps = 0;
    workload->header.races = HT_RACES_NONE;
    workload->header.worker_slots = 1;
    workload->header.has_times = pass->catalog->has_times;
    plan_threads(workload, pass->catalog, !recorded->has_thread_ends && !threads_stay);
    workload_writer *writer = ht_alloc(1, sizeof *writer);
    writer->workload = workload;
    writer->pass = pass;
    writer->recorded = recorded;
    writer->error = error;
    writer->time_ms = UINT64_MAX;
    if (ht_pass_run(pass, HT_OBSERVERS({.on_event = write_event, .self = writer}), error)) {
        bool to_end = pass->to >= pass->whole.events;
        catch_up(writer, to_end ? UINT64_MAX : pass->to);
        pause_until(writer, to_end ? pass->end_ms : 0);
    }
    bool written = flush(writer);
    free(writer->vacant_slots.items);
    free(writer->handled_bytes.items);
    free(writer);
    if (written && workload->header.worker_slots > 1U << HT_WORKER_SLOT_BITS)
        return ht_fail(error, "%s: %s threads run at once, more than can be started here", pass->name,
                       ht_count(workload->header.worker_slots).text);
    return written;
}
