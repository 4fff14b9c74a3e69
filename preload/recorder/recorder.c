#include "preload/recorder/recorder.h"

#include <errno.h>

#include "core/launch/summary.h"
#include "preload/recorder/server.h"
#include "preload/system/console.h"
#include "preload/system/image.h"
#include "preload/system/rss.h"

/* A module goes straight to the file, so it is there before any frame that names it. */
static void define_module(void *context, const ht_module *module)
{
    ht_recorder *recorder = context;
    int saved_errno = errno;
    ht_lock_take(&recorder->queue.mutex);
    if (!recorder->queue.stopped && !ht_writer_add_module(&recorder->writer, module))
        ht_server_stop(recorder, recorder->writer.stop);
    ht_lock_release(&recorder->queue.mutex);
    errno = saved_errno;
}

static void define_frame(void *context, const ht_frame *frame)
{
    ht_recorder *recorder = context;
    ht_request request = ht_frame_request(frame, HT_FIRST_FRAME + recorder->frames_defined++);
    ht_queue_push(&recorder->queue, &request);
}

static ht_process describe_process(const ht_settings *settings, const ht_run *run, bool forked)
{
    struct timespec now;
    ht_clock_read(CLOCK_REALTIME, &now);
    ht_process process = {
        .pid = (uint32_t)getpid(),
        .parent_pid = (uint32_t)getppid(),
        .start_unix_ms = (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000,
        .run_id = run->id,
        .forked = forked,
        .enforced = settings->enforce,
        .stack_depth = settings->stack_depth,
        .heap = settings->heap,
    };
    ht_image_describe(&process);
    return process;
}

static bool start(ht_recorder *recorder, const ht_run *run, ht_error *error)
{
    recorder->ledger = ht_ledger_empty();
    if (!(recorder->mirror = ht_mirror_create(&recorder->process.heap, error)) ||
        !ht_trace_file_create(&recorder->file, run, error))
        return false;
    ht_slot *ring = ht_writer_start(&recorder->writer, ht_trace_file_for_writer(&recorder->file),
                                    &recorder->process, HT_SMALL_RING);
    if (!ring)
        return ht_fail(error, "cannot write %s: %s", recorder->file.path,
                       ht_stop_describe(recorder->writer.stop));
    ht_queue_init(&recorder->queue, ring, ht_server_of(recorder));
    uint32_t depth = recorder->process.stack_depth;
    if (depth && !(recorder->stacks =
                       ht_stacks_create(depth, (ht_stacks_listener){define_module, define_frame, recorder})))
        return ht_fail(error, "%s", ht_stop_describe(HT_STOP_NO_MEMORY));
    if (recorder->enforce || recorder->print == HT_PRINT_STEPS)
        ht_queue_set_pace(&recorder->queue, HT_QUEUE_SERVED);
    recorder->rss_source = ht_rss_open();
    return true;
}

ht_recorder *ht_recorder_create(const ht_settings *settings, const ht_run *run, uint32_t generation,
                                ht_error *error)
{
    ht_recorder *recorder = ht_pages_map(sizeof *recorder);
    if (!recorder) {
        ht_error_set(error, "%s", ht_stop_describe(HT_STOP_NO_MEMORY));
        return NULL;
    }
    recorder->start_ms = ht_clock_ms();
    recorder->generation = generation;
    recorder->enforce = settings->enforce;
    recorder->print = settings->print;
    recorder->process = describe_process(settings, run, generation > 1);
    recorder->process.start_clock_ms = recorder->start_ms;
    if (!start(recorder, run, error)) {
        ht_trace_file_remove(&recorder->file);
        ht_pages_abandon(true);
        return NULL;
    }
    if (recorder->print == HT_PRINT_NOTICE && recorder->file.first && isatty(STDERR_FILENO))
        ht_console_line("recording to ", recorder->file.path, "");
    return recorder;
}

static void print_ending(ht_recorder *recorder)
{
    ht_text *text = ht_console();
    if (recorder->print == HT_PRINT_SUMMARY) {
        ht_checkpoint figures = ht_checkpoint_of(&recorder->ledger.totals, recorder->mirror);
        ht_summary_print(&recorder->process, &figures, recorder->file.path, text);
    } else if (recorder->print == HT_PRINT_HEAP && !ht_server_print_heap(recorder, text)) {
        ht_text_printf(
            text,
            "heaptrace: warning: not enough memory to list the heap; use heaptrace replay --view list\n");
    }
    ht_text_flush(text);
}

/* Whether no slot can be half written. The folder of tasks has a link for each, and two of its own. */
static bool is_alone(const ht_recorder *recorder)
{
    struct stat tasks;
    return recorder->queue.retired_count == 0 &&
           (HT_SINGLE_THREADED || (ht_stat(AT_FDCWD, "/proc/self/task", &tasks) && tasks.st_nlink == 3));
}

void ht_recorder_finish(ht_recorder *recorder)
{
    ht_lock_take(&recorder->queue.mutex);
    recorder->exited = true;
    recorder->next_sample_ms = 0;
    ht_lock_release(&recorder->queue.mutex);

    ht_queue_finish(&recorder->queue);

    ht_lock_take(&recorder->queue.mutex);
    ht_writer_set_state(&recorder->writer, HT_STATE_EXITED | (is_alone(recorder) ? HT_STATE_ALONE : 0));
    if (!recorder->queue.stopped)
        print_ending(recorder);
    ht_lock_release(&recorder->queue.mutex);
}

void ht_recorder_stop(ht_recorder *recorder, ht_stop cause)
{
    int saved_errno = errno;
    ht_lock_take(&recorder->queue.mutex);
    ht_server_stop(recorder, cause);
    ht_lock_release(&recorder->queue.mutex);
    errno = saved_errno;
}

bool ht_recorder_fits(ht_recorder *recorder, const ht_call *call)
{
    ht_lock_take(&recorder->queue.mutex);
    bool fits = recorder->queue.stopped || ht_mirror_fits(recorder->mirror, &recorder->ledger, call);
    ht_lock_release(&recorder->queue.mutex);
    return fits;
}

void ht_recorder_leave(ht_recorder *recorder, bool still_in_use)
{
    if (still_in_use)
        ht_queue_stop(&recorder->queue);
    ht_descriptor_close(&recorder->rss_source);
    ht_trace_file_leave(&recorder->file, still_in_use);
    ht_pages_abandon(!still_in_use);
}
