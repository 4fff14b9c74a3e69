#include "tools/collector/session.h"

#include <linux/magic.h>
#include <signal.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/base/clock.h"
#include "core/base/syscalls.h"
#include "tools/scan/scan.h"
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

/* The kernel counts the large ring among the program's files. It is ours, as far as it has been used. False
 * if the image is gone. */
static bool measure(ht_session *session, bool exiting, ht_rss_sample *sample)
{
    const ht_observed_process *observed = &session->observed;
    int status = ht_open(observed->folder, "status", O_RDONLY);
    ht_procfs_status(status, sample);
    ht_close(status);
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
    /* The channel and the collector's page are shared memory, and so is a trace in tmpfs. */
    uint64_t page = (uint64_t)getpagesize(), own_shared = ht_round_up(sizeof(ht_channel), page) + page;
    if (session->trace_is_in_tmpfs)
        own_shared += ht_round_up(session->views[0].size, page) + ht_round_up(ring_bytes, page) + page;
    sample->shared_bytes -= ht_min(sample->shared_bytes, own_shared);
    ht_page_kinds_read(&session->page_kinds, observed, session->server.process.sample_bytes, exiting, sample);
    ht_pss_update(&session->client->all->pss, observed, sample, ring_bytes);
    return true;
}

static bool read_rss(void *context, ht_rss_sample *sample)
{
    ht_session *session = context;
    if (!session->has_exit_sample)
        return measure(session, session->client->dismissed, sample);
    session->exit_sample.event = sample->event;
    *sample = session->exit_sample;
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
        .read_rss = read_rss,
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
    session->trace_is_in_tmpfs = ht_file_system_of(session->trace) == TMPFS_MAGIC;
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

/* Serves all that is ready, but no more than the ring held to begin with. */
static void flush(ht_session *session)
{
    ht_drain *drain = &session->server.drain;
    for (uint64_t end = drain->limit; ht_drain_batch(drain) && drain->served < end;)
        continue;
    ht_drain_commit(drain);
}

static bool read_residency(ht_session *session, const ht_rss_sample *sample, bool exiting)
{
    return ht_residency_take(&session->residency, &session->observed, &session->client->channel->tables,
                             &session->server, sample, exiting);
}

static void sample_pss(ht_session *session, bool exiting)
{
    ht_server *server = &session->server;
    ht_pss_sample sample = {0};
    if (!server->drain.stopped &&
        ht_pss_read(&session->client->all->pss, server->process.sample_bytes, exiting, &sample)) {
        sample.time_ms = ht_clock_ms() - server->process.start_clock_ms;
        ht_writer_add_pss(&server->writer, &sample);
        ht_drain_stop(&server->drain, server->writer.stop);
    }
}

static void find_path(const ht_session *session)
{
    ht_module_origin *shared = &session->client->channel->module, origin = *shared;
    atomic_signal_fence(memory_order_seq_cst); /* from here on, only the copy is read */
    origin.name[sizeof origin.name - 1] = '\0';
    origin.name_is_hint = true; /* or the process would not ask */
    char path[PATH_MAX];
    ht_procfs_module_path(session->observed.path, &origin, path);
    const char *usable = ht_observed_usable_path(&session->observed, path);
    memcpy(shared->name, usable, strlen(usable) + 1);
}

static void expect_child(ht_session *session)
{
    ht_client *client = session->client;
    pid_t task = (pid_t)client->channel->forking_thread;
    uint32_t harmless = session->harmless_filters;
    uint32_t filters = ht_observed_filters(&session->observed, client->pid);
    client->channel->sandboxed = session->sandboxed |= filters != HT_FILTERS_UNKNOWN && filters > harmless;
    if (task != client->pid && session->same_pid_namespace)
        filters = ht_observed_filters(&session->observed, task);
    if (!session->sandboxed && filters == HT_FILTERS_UNKNOWN) {
        client->channel->unknown_thread = (uint32_t)task;
        return;
    }
    if (!session->sandboxed && filters <= harmless) {
        client->all->last_fork_ms = ht_clock_ms();
        client->all->expected_children++;
        return;
    }
    client->channel->sandboxed_thread = (uint32_t)task;
    if (!session->warned_of_sandbox && !session->server.process.attached)
        ht_warn("process %d has entered a seccomp sandbox, so its children are not traced until they execute "
                "a program",
                client->pid);
    session->warned_of_sandbox = true;
}

/* Stores the number of the latest such question, if that has no answer yet. */
static bool is_asked(const ht_session *session, ht_question question, uint32_t *number)
{
    const ht_channel *channel = session->client->channel;
    *number = channel->asked[question];
    return *number != session->answered[question] || *number != channel->answered[question];
}

static void answer(ht_session *session, ht_question question, uint32_t number)
{
    ht_channel *channel = session->client->channel;
    channel->answered[question] = session->answered[question] = number;
    ht_eventcount_signal(&channel->progress.advanced);
}

/* The only question that a thread may ask amid a call. */
static void answer_path(ht_session *session)
{
    uint32_t number;
    if (is_asked(session, HT_ASK_PATH, &number)) {
        find_path(session);
        answer(session, HT_ASK_PATH, number);
    }
}

static void serve_during_scan(void *context)
{
    ht_session *session = context;
    answer_path(session);
    flush(session);
    ht_eventcount_signal(&session->client->channel->progress.advanced);
}

/* A child of posix_spawn or vfork was not announced, and may connect only once it is an orphan. */
static void note_heirs(const ht_session *session)
{
    ht_clients *all = session->client->all;
    pid_t children[HT_HEIRS_MAX];
    for (size_t count = ht_observed_children(&session->observed, children, HT_COUNT(children)); count--;) {
        all->last_heir_ms = ht_clock_ms();
        all->heirs[all->heirs_noted++ % HT_HEIRS_MAX] = children[count];
    }
}

/* Only its RSS and its children must be taken before the process goes; but a list must come before what its
 * parent prints next. */
static void see_off(ht_session *session, uint32_t number)
{
    bool prints = session->server.host.print == HT_PRINT_HEAP;
    session->exit_sample = (ht_rss_sample){.time_ms = ht_clock_ms() - session->server.process.start_clock_ms};
    session->has_exit_sample = measure(session, true, &session->exit_sample);
    /* The snapshot tells a block from a stack by the ledger. */
    if (ht_anonymous_rss(&session->exit_sample) >= HT_RESIDENCY_LEAST_BYTES)
        flush(session);
    bool scans = session->client->all->run->collector.scans;
    bool has_residency = session->has_exit_sample && read_residency(session, &session->exit_sample, true);
    sample_pss(session, true);
    note_heirs(session);
    if (!prints && !scans)
        answer(session, HT_ASK_EXIT, number);
    flush(session);
    if (has_residency)
        ht_residency_write(&session->residency, &session->observed, &session->server, true);
    ht_server_exit(&session->server);
    session->has_exit_sample = false;
    if (scans)
        ht_scan_at_exit(&session->server.writer, session->trace, session->path, serve_during_scan, session);
    answer(session, HT_ASK_EXIT, number);
}

static void answer_questions(ht_session *session)
{
    uint32_t number;
    if (is_asked(session, HT_ASK_FORK, &number)) {
        expect_child(session);
        answer(session, HT_ASK_FORK, number);
    }
    if (is_asked(session, HT_ASK_EXIT, &number))
        see_off(session, number);
    answer_path(session);
}

/* How long the end of an attach waits for a thread that has yet to fill its slot. */
enum { STRAGGLER_MS = 1000, STRAGGLER_NAP_US = 1000 };

/* With more clients than this, each is sampled less often. */
enum { CLIENTS_AT_FULL_RATE = 100 };

static void sample_memory(ht_session *session)
{
    ht_server_sample(&session->server);
    sample_pss(session, false);
    if (read_residency(session, &session->server.last_sample, false)) {
        flush(session);
        ht_residency_write(&session->residency, &session->observed, &session->server, false);
    }
}

static void obey_process(ht_session *session)
{
    const ht_channel *channel = session->client->channel;
    ht_drain *drain = &session->server.drain;
    uint32_t stop = channel->stop;
    if (trace_was_truncated)
        ht_drain_stop(drain, HT_STOP_WRITE_FAILED);
    if (stop || channel->give_up == drain->served + 1)
        flush(session);
    if (stop)
        ht_drain_stop(drain, stop == HT_STOP_NO_MEMORY ? HT_STOP_NO_MEMORY : HT_STOP_OVERWRITTEN);
    else if (channel->give_up == drain->served + 1)
        ht_drain_skip(drain);
}

/* Threads that wait for room are woken once half the ring is free, or when there is nothing more to serve. If
 * they all went on at each commit, they would crowd this thread off its processor. */
static void wake_process(ht_session *session, bool idle)
{
    const ht_drain *drain = &session->server.drain;
    uint64_t freed = drain->committed - session->woken_at;
    if (freed > (idle ? 0 : drain->rings[ht_ring_number(drain->served)].mask / 2)) {
        session->woken_at = drain->committed;
        ht_eventcount_signal(&drain->progress->advanced);
    }
}

/* Without `pagemap`, only a second hello tells of an exec. */
static bool has_executed(const ht_session *session)
{
    bool hinted = session->client->replaced;
    return ht_observed_has_executed(&session->observed) ||
           (hinted && (session->observed.pagemap < 0 || session->client->gone));
}

static void watch_sandbox(ht_session *session)
{
    if (ht_observed_most_filters(&session->observed) > session->harmless_filters)
        session->client->channel->sandboxed = session->sandboxed = true;
}

/* Serves every call that has returned by now, though an earlier one be slow. Only then is the process told,
 * since its threads drop what they have in hand. */
static void dismiss(ht_session *session)
{
    ht_drain *drain = &session->server.drain;
    uint64_t end = drain->limit, deadline_ms = ht_clock_ms() + STRAGGLER_MS;
    while (end > drain->served && !ht_ring_is_ready(&drain->rings[ht_ring_number(end - 1)], end - 1))
        end--;
    for (flush(session); drain->served < end && !drain->stopped && ht_clock_ms() < deadline_ms;
         flush(session)) {
        answer_path(session);
        wake_process(session, true);
        usleep(STRAGGLER_NAP_US);
    }
    watch_sandbox(session);
    session->client->channel->dismissed = true;
    ht_eventcount_signal(&drain->progress->advanced);
    ht_server_exit(&session->server);
    ht_server_end(&session->server, (ht_ending){.cause = HT_ENDED_BY_DETACH});
}

/* Reading slots just behind the threads that fill them would slow those down. So between ticks, only whole
 * batches are served. */
void ht_session_serve(ht_session *session)
{
    ht_client *client = session->client;
    ht_channel *channel = client->channel;
    ht_drain *drain = &session->server.drain;
    bool executed = false;
    ht_pss_update(&client->all->pss, &session->observed, &(ht_rss_sample){0}, 0);
    /* An attach needs the RSS that the process began with. */
    for (uint64_t next_tick = ht_clock_ms() + (session->server.process.attached ? 0 : HT_QUIET_MS);;) {
        uint32_t seen = ht_eventcount_read(&channel->doorbell);
        uint64_t now = ht_clock_ms();
        bool tick = now >= next_tick, gone = client->gone;
        if ((executed = (tick || client->replaced) && has_executed(session)) || gone)
            break;
        answer_questions(session);
        obey_process(session);
        if (client->dismissed || (drain->stopped && session->server.process.attached)) {
            dismiss(session);
            return;
        }
        bool full = atomic_exchange(&channel->ring_is_full, false);
        bool busy = (tick || full || ht_drain_batch_is_due(drain)) && ht_drain_batch(drain);
        if (tick || (full && !busy))
            ht_drain_commit(drain);
        if (tick) {
            sample_memory(session);
            next_tick = now + HT_QUIET_MS * (1 + client->all->client_count / CLIENTS_AT_FULL_RATE);
        }
        busy = busy && ht_drain_batch_is_due(drain);
        wake_process(session, !busy);
        if (!busy)
            ht_eventcount_wait(&channel->doorbell, seen, (next_tick - now) * 1000);
    }
    ht_pss_sample unread = {.possible_bytes = ht_pss_forget(&client->all->pss, client->pid)};
    if (unread.possible_bytes && !drain->stopped)
        ht_writer_add_pss(&session->server.writer, &unread);
    obey_process(session);
    ht_server_end(&session->server, executed ? (ht_ending){.cause = HT_ENDED_BY_EXEC}
                                             : ht_observed_ending(&session->observed, client->pidfd));
}
