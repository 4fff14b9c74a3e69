#include "tools/collector/session.h"

#include <signal.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/mman.h>

#include "core/base/clock.h"
#include "core/base/syscalls.h"
#include "tools/support/terminal.h"

/* A process that locks its memory pays for the ring out of a small limit. */
enum { LOCKED_KIB_MIN = 256, LOCKED_RING_BITS = 11 };

/* A full ring would be most of a trace that is sampled this sparsely. */
enum { SPARSE_SAMPLE_BYTES = 64 << 10, SPARSE_RING_BITS = 9 };

static _Thread_local volatile sig_atomic_t trace_was_truncated;

static void replace_missing_page(int number, siginfo_t *fault, void *unused)
{
    (void)unused;
    char *page = (char *)fault->si_addr - (uintptr_t)fault->si_addr % (uintptr_t)getpagesize();
    if (fault->si_code <= SI_USER)
        return;
    trace_was_truncated = true;
    if (mmap(page, 1, PROT_READ | PROT_WRITE, MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED)
        signal(number, SIG_DFL);
}

void ht_sessions_prepare(void)
{
    struct sigaction action = {.sa_sigaction = replace_missing_page, .sa_flags = SA_SIGINFO | SA_RESTART};
    sigaction(SIGBUS, &action, NULL);
    sigaddset(&action.sa_mask, SIGBUS);
    sigprocmask(SIG_UNBLOCK, &action.sa_mask, NULL);
}

bool ht_session_was_truncated(void)
{
    return trace_was_truncated;
}

static ht_stop write_trace(void *context, const void *bytes, size_t size, uint64_t offset)
{
    return ht_trace_write(((ht_session *)context)->trace, bytes, size, offset);
}

static ht_stop map_trace(void *context, uint64_t offset, size_t size, void **bytes)
{
    ht_session *session = context;
    session->client->channel->large_ring_offset = offset;
    return ht_trace_map(session->trace, offset, size, &session->views[offset > 0], bytes);
}

static unsigned choose_ring_bits(void *context)
{
    ht_session *session = context;
    bool locks = ht_procfs_number(session->observed.folder, "status", "VmLck", 0) >= LOCKED_KIB_MIN;
    bool sparse = session->server.process.sample_bytes >= SPARSE_SAMPLE_BYTES;
    unsigned bits = sparse ? SPARSE_RING_BITS : locks ? LOCKED_RING_BITS : HT_RING_BITS_MAX;
    session->client->channel->large_ring_bits = bits;
    return bits;
}

/* The kernel counts the large ring among the program's files. It is ours, as far as it has been used. */
bool ht_session_read_rss(void *context, ht_rss_sample *sample)
{
    ht_session *session = context;
    const ht_observed_process *observed = &session->observed;
    if (session->has_exit_sample) {
        sample->rss_bytes = session->exit_sample.rss_bytes;
        sample->file_bytes = session->exit_sample.file_bytes;
        sample->tracer_bytes = session->exit_sample.tracer_bytes;
        sample->peak_bytes = session->exit_sample.peak_bytes;
        return true;
    }
    sample->peak_bytes = ht_procfs_number(observed->folder, "status", "VmHWM", 0) << 10;
    if (!ht_procfs_rss(&session->rss_meter, observed->statm, observed->pagemap,
                       &session->client->channel->tables, sample) ||
        session->client->replaced || ht_observed_has_executed(observed))
        return false;
    const ht_drain *drain = &session->server.drain;
    uint64_t slots =
        drain->rings[1].slots ? ht_min(drain->served - HT_LARGE_RING_TICKET, drain->rings[1].mask + 1) : 0;
    uint64_t ring_bytes = ht_min(slots * sizeof(ht_slot), sample->file_bytes);
    sample->file_bytes -= ring_bytes;
    sample->tracer_bytes += ring_bytes;
    return true;
}

/* A thread that the program has not named has its creator's name, which only the kernel knows. So it is
 * with every name from before an attach. */
static void check_thread_name(void *context, ht_thread_name *thread)
{
    const ht_session *session = context;
    bool attached = session->server.process.attached;
    if (attached && !session->same_pid_namespace)
        thread->kernel_id = (uint32_t)ht_observed_outer_id(&session->observed, thread->kernel_id);
    if (attached || (thread->id != 0 && session->same_pid_namespace))
        ht_observed_thread_name(&session->observed, thread);
}

static ht_text *console(void *context)
{
    ht_session *session = context;
    session->console =
        ht_text_to(session->console_bytes, sizeof session->console_bytes, ht_file_sink, stderr);
    return &session->console;
}

ht_session *ht_session_create(ht_client *client)
{
    ht_session *session = ht_pages_map(sizeof *session);
    if (session) {
        session->client = client;
        session->trace = -1;
        session->observed = (ht_observed_process){.folder = -1, .statm = -1, .pagemap = -1};
    }
    return session;
}

bool ht_session_open(ht_session *session, const ht_process *process, bool print_heap)
{
    ht_client *client = session->client;
    session->observed = ht_observe(client->pid);
    session->same_pid_namespace = process->pid == (uint32_t)client->pid;
    if (client->all->run->collector.scans && session->same_pid_namespace)
        client->channel->scanner = (uint32_t)getpid();

    ht_process known = *process;
    known.pid = (uint32_t)client->pid;
    known.parent_pid =
        session->same_pid_namespace ? process->parent_pid : (uint32_t)ht_parent_of(client->pid);
    known.run_id = client->all->run->id;
    known.start_clock_ms = ht_clock_ms();
    known.attached = client->all->run->collector.attaches;
    session->harmless_filters = client->all->run->collector.seccomp_filters;
    if (known.attached) {
        known.has_stored_pointer = client->all->run->collector.has_stored_pointer;
        session->harmless_filters = ht_observed_most_filters(&session->observed);
        ht_executable_of(client->pid, session->executable);
        session->executable[HT_PATH_SIZE_MAX - 1] = '\0';
        known.executable = session->executable;
        known.arguments = session->arguments;
        known.arguments_size =
            ht_observed_arguments(&session->observed, session->arguments, sizeof session->arguments);
    }
    ht_server_host host = {
        .read_rss = ht_session_read_rss,
        .choose_ring_bits = choose_ring_bits,
        .check_thread_name = check_thread_name,
        .console = console,
        .context = session,
        .file = {write_trace, map_trace, session},
        .progress = &client->channel->progress,
        .path = session->path,
        .print = print_heap ? HT_PRINT_HEAP : HT_PRINT_NONE,
    };
    ht_error ignored;
    session->trace =
        ht_run_create_trace(client->all->run, client->all->folder, known.pid, session->path, &ignored);
    return session->trace >= 0 && ht_server_start(&session->server, &host, &known, &ignored);
}

/* The lock is dropped in so many words, since a child may still map the trace and so keep it open. */
void ht_session_close(ht_session *session, bool keep)
{
    ht_channel *channel = session->client->channel;
    channel->closed = true;
    ht_eventcount_signal(&channel->progress.advanced);
    if (session->trace >= 0) {
        if (!keep)
            unlinkat(session->client->all->folder, strrchr(session->path, '/') + 1, 0);
        flock(session->trace, LOCK_UN);
        close(session->trace);
    }
    for (size_t i = 0; i < HT_COUNT(session->views); i++)
        ht_trace_unmap(&session->views[i], false);
    ht_server_release(&session->server);
    ht_observed_close(&session->observed);
    ht_pages_unmap(session, sizeof *session);
}

void ht_session_flush(ht_session *session)
{
    ht_drain *drain = &session->server.drain;
    for (uint64_t end = drain->limit; ht_drain_batch(drain) && drain->served < end;)
        continue;
    ht_drain_commit(drain);
}

bool ht_session_look_at_pages(ht_session *session, const ht_rss_sample *sample, bool exiting)
{
    return ht_residency_look(&session->residency, &session->observed, &session->client->channel->tables,
                             &session->server, sample, exiting);
}
