#include "preload/recorder/in_process.h"

#include "preload/system/console.h"

static int open_for_sample(ht_descriptor *kept, const char *path, bool alone)
{
    if (alone)
        return ht_open(AT_FDCWD, path, O_RDONLY);
    if (!ht_descriptor_intact(kept))
        *kept = ht_descriptor_open(path, O_RDONLY);
    return kept->known ? kept->fd : -1;
}

/* An open file would keep a sandbox's launcher from unmounting /proc. But among threads the files stay open:
 * opening them for each sample could take a number that another thread was about to get. */
static bool read_rss(void *context, ht_rss_sample *sample)
{
    ht_in_process *host = context;
    bool alone = HT_SINGLE_THREADED;
    int statm = open_for_sample(&host->statm, "/proc/self/statm", alone);
    int pagemap = open_for_sample(&host->pagemap, "/proc/self/pagemap", alone);
    int status = open_for_sample(&host->status, "/proc/self/status", alone);
    ht_procfs_status(status, sample);
    bool known = ht_procfs_rss(&host->rss_meter, statm, pagemap, ht_pages_track(), sample);
    if (alone) {
        ht_close(statm);
        ht_close(pagemap);
        ht_close(status);
    }
    return known;
}

static unsigned choose_ring_bits(void *context)
{
    (void)context;
    return HT_IN_PROCESS_RING_BITS;
}

static ht_text *console(void *context)
{
    (void)context;
    return ht_console();
}

ht_in_process *ht_in_process_create(ht_queue *queue, const ht_run *run, const ht_process *process,
                                    ht_print_mode print, ht_error *error)
{
    ht_pages_keep_unlocked();
    ht_in_process *host = ht_pages_map(sizeof *host);
    if (!host) {
        ht_error_set(error, "%s", ht_stop_describe(HT_STOP_NO_MEMORY));
        return NULL;
    }
    ht_server_host services = {
        .read_rss = read_rss,
        .choose_ring_bits = choose_ring_bits,
        .console = console,
        .context = host,
        .file = ht_trace_file_for_writer(&host->file),
        .progress = &host->progress,
        .path = host->file.path,
        .print = print,
    };
    if (!ht_trace_file_create(&host->file, run, error) ||
        !ht_server_start(&host->server, &services, process, error)) {
        /* What is left of a descendant's trace tells the readers that the run lacks a process. */
        if (strcmp(host->file.path, run->first_path) == 0)
            ht_trace_file_remove(&host->file);
        else
            ht_trace_file_leave(&host->file, false);
        return NULL;
    }
    ht_turns_init(&host->turns, queue, &host->server.drain);
    if (process->enforced || print == HT_PRINT_STEPS)
        ht_turns_set_pace(&host->turns, HT_PACE_SERVED);
    return host;
}

bool ht_in_process_fits(ht_in_process *host, const ht_call *call)
{
    ht_lock_take(&host->turns.mutex);
    bool fits = ht_server_fits(&host->server, call);
    ht_lock_release(&host->turns.mutex);
    return fits;
}

/* Whether no slot can be half written. The folder of tasks has a link for each, and two of its own. */
static bool is_alone(const ht_in_process *host)
{
    struct stat tasks;
    return host->server.drain.retired_count == 0 &&
           (HT_SINGLE_THREADED || (ht_stat(AT_FDCWD, "/proc/self/task", &tasks) && tasks.st_nlink == 3));
}

void ht_in_process_exit(ht_in_process *host)
{
    ht_turns_finish(&host->turns);
    ht_lock_take(&host->turns.mutex);
    ht_drain_commit(&host->server.drain);
    if (is_alone(host))
        ht_header_set_state(host->server.writer.header, HT_STATE_ALONE);
    ht_server_exit(&host->server);
    ht_turns_unlock(&host->turns);
}

void ht_in_process_stop(ht_in_process *host, ht_stop cause)
{
    ht_lock_take(&host->turns.mutex);
    ht_drain_stop(&host->server.drain, cause);
    ht_turns_unlock(&host->turns);
}

void ht_in_process_leave(ht_in_process *host, bool still_in_use)
{
    host->server.drain.stopped = true;
    ht_descriptor_close(&host->statm);
    ht_descriptor_close(&host->pagemap);
    ht_descriptor_close(&host->status);
    ht_trace_file_leave(&host->file, still_in_use);
}
