#include "preload/recorder/recorder.h"

#include <errno.h>
#include <sys/prctl.h>

#include "preload/sampler/sampler.h"
#include "preload/system/console.h"
#include "preload/system/image.h"

static void define_module(void *context, const ht_module *module, const ht_module_origin *origin)
{
    ht_recorder *recorder = context;
    if (!ht_recorder_goes_on(recorder))
        return;
    ht_module located = *module;
    if (ht_module_needs_procfs(origin) || recorder->has_other_root) {
        located.path = recorder->module_path;
        if (recorder->in_process)
            ht_procfs_module_path("/proc/self", origin, recorder->module_path);
        else
            ht_link_find_path(&recorder->link, origin, recorder->module_path);
    }
    ht_module_split(&located, &recorder->module_pieces);
    recorder->module_count++;
    for (uint32_t number = 0; number < recorder->module_pieces.count; number++) {
        ht_request piece = ht_module_piece(&recorder->module_pieces, recorder->module_count, number);
        ht_queue_push(&recorder->queue, &piece);
    }
}

static void define_frame(void *context, const ht_frame *frame, uint32_t id)
{
    ht_recorder *recorder = context;
    ht_request request = ht_frame_request(frame, id);
    if (ht_recorder_goes_on(recorder))
        ht_queue_push(&recorder->queue, &request);
}

static ht_process describe_process(const ht_recorder_plan *plan)
{
    struct timespec now;
    ht_clock_read(CLOCK_REALTIME, &now);
    ht_process process = {
        .pid = (uint32_t)getpid(),
        .parent_pid = (uint32_t)getppid(),
        .start_unix_ms = (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000,
        .start_extra_ns = (uint64_t)now.tv_nsec % 1000000,
        .start_clock_ms = ht_clock_ms(),
        .run_id = plan->attach ? 0 : plan->run->id,
        .forked = !plan->attach && plan->generation > 1,
        .attached = plan->attach,
        .enforced = plan->settings->enforce,
        .sample_bytes = plan->settings->sample_bytes,
        .stack_depth = plan->settings->stack_depth,
        .heap = plan->settings->heap,
    };
    /* In mid-life the program may have reused its arguments' memory, so the collector asks the kernel. */
    process.executable = process.arguments = "";
    if (!plan->attach)
        ht_image_describe(&process);
    return process;
}

static bool join_collector(ht_recorder *recorder, const ht_recorder_plan *plan, const ht_process *process)
{
    ht_link *link = &recorder->link;
    int socket = plan->attach        ? plan->attach->socket
                 : plan->may_connect ? ht_link_open_socket(&plan->run->collector)
                                     : -1;
    bool joined = socket >= 0 && ht_link_connect(link, &recorder->queue, socket, plan->password, process,
                                                 plan->settings->print == HT_PRINT_HEAP);
    if (!plan->attach)
        ht_close(socket);
    if (!joined)
        return false;
    ht_pages_publish(&link->channel->tables);
    if (link->channel->scanner) /* Yama lets only ancestors trace a process, unless it names another */
        syscall(SYS_prctl, PR_SET_PTRACER, (unsigned long)link->channel->scanner, 0UL, 0UL, 0UL);
    recorder->header = link->header;
    /* In a time namespace our clock is not the collector's. */
    uint64_t now = ht_clock_ms();
    bool same_clock = link->start_clock_ms >= process->start_clock_ms && link->start_clock_ms <= now;
    recorder->start_ms = same_clock ? link->start_clock_ms : now;
    return true;
}

static void announce_trace(const ht_recorder_plan *plan, const char *path)
{
    if (strcmp(path, plan->run->first_path) != 0) {
        ht_text *text = ht_console();
        ht_run_print_renamed(plan->run, path, text);
        ht_text_flush(text);
    } else if (plan->settings->print == HT_PRINT_NOTICE && isatty(STDERR_FILENO)) {
        ht_console_line("recording to ", path, "");
    }
}

static bool start_in_process(ht_recorder *recorder, const ht_recorder_plan *plan, const ht_process *process,
                             ht_error *error)
{
    ht_print_mode print = plan->settings->print;
    if (!(recorder->in_process = ht_in_process_create(&recorder->queue, plan->run, process, print, error)))
        return false;
    recorder->header = recorder->in_process->server.writer.header;
    recorder->start_ms = process->start_clock_ms;
    if (print > HT_PRINT_NONE)
        ht_console_keep();
    if (plan->began_run)
        announce_trace(plan, recorder->in_process->file.path);
    return true;
}

static bool start(ht_recorder *recorder, const ht_recorder_plan *plan, ht_error *error)
{
    uint32_t depth = plan->settings->stack_depth;
    ht_stacks_listener listener = {define_module, define_frame, recorder};
    if (!recorder || (depth && !(recorder->stacks = ht_stacks_create(depth, listener))))
        return ht_fail(error, "%s", ht_stop_describe(HT_STOP_NO_MEMORY));
    ht_process process = describe_process(plan);
    ht_sampler_start(process.sample_bytes);
    recorder->loader = depth ? ht_loader_extent() : (ht_address_range){0};
    recorder->generation = plan->generation;
    recorder->enforce = process.enforced;
    recorder->pid = process.pid;
    if (plan->attach) {
        recorder->attached = true;
        recorder->withdraw = plan->attach->withdraw;
        recorder->has_other_root = plan->attach->has_other_root;
        return join_collector(recorder, plan, &process) ||
               ht_fail(error, "the trace could not be made and mapped; choose another place with -o, or "
                              "raise its limits on memory and open files with prlimit");
    }
    return join_collector(recorder, plan, &process) || start_in_process(recorder, plan, &process, error);
}

ht_recorder *ht_recorder_create(const ht_recorder_plan *plan, ht_error *error)
{
    ht_recorder *recorder = plan->attach ? plan->attach->storage : ht_pages_map(sizeof *recorder);
    if (start(recorder, plan, error))
        return recorder;
    ht_pages_abandon(true);
    return NULL;
}

void ht_recorder_finish(ht_recorder *recorder)
{
    int saved_errno = errno;
    ht_header_set_state(recorder->header, HT_STATE_EXITED);
    if (recorder->in_process)
        ht_in_process_exit(recorder->in_process);
    else
        ht_link_exit(&recorder->link);
    errno = saved_errno;
}

void ht_recorder_stop(ht_recorder *recorder, ht_stop cause)
{
    int saved_errno = errno;
    if (recorder->in_process)
        ht_in_process_stop(recorder->in_process, cause);
    else
        ht_link_stop(&recorder->link, cause);
    errno = saved_errno;
}

bool ht_recorder_goes_on(ht_recorder *recorder)
{
    if (!recorder->attached || (!recorder->queue.stopped && ht_link_is_served(&recorder->link)))
        return true;
    ht_recorder_stop(recorder, HT_STOP_COLLECTOR_LOST);
    recorder->withdraw(recorder);
    return false;
}

void ht_recorder_disconnect(ht_recorder *recorder)
{
    ht_link_disconnect(&recorder->link);
    ht_recorder_discard_stacks(recorder);
}

void ht_recorder_discard_stacks(ht_recorder *recorder)
{
    /* An attach may be in a sandbox by now. If not, this is called again as it disconnects. */
    if (!ht_recorder_goes_on(recorder) && !recorder->link.left)
        return;
    if (!recorder->stacks || recorder->stacks_discarded || atomic_exchange(&recorder->stacks_discarded, true))
        return;
    int saved_errno = errno;
    ht_stacks_discard(recorder->stacks);
    errno = saved_errno;
}

void ht_recorder_leave(ht_recorder *recorder, bool still_in_use)
{
    if (still_in_use) {
        ht_queue_stop(&recorder->queue);
        recorder->stacks_discarded = true; /* a thread that is gone may hold their lock */
    }
    if (recorder->in_process)
        ht_in_process_leave(recorder->in_process, still_in_use);
    else
        ht_link_leave(&recorder->link, still_in_use);
    ht_pages_abandon(!still_in_use);
}
