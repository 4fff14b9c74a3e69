#include "tools/collector/questions.h"

#include "core/base/clock.h"
#include "tools/scan/at_exit.h"
#include "tools/support/terminal.h"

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

void ht_answer_path(ht_session *session)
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
    ht_answer_path(session);
    ht_session_flush(session);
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
    session->has_exit_sample = ht_session_read_rss(session, &session->exit_sample);
    bool scans = session->client->all->run->collector.scans;
    bool looked = session->has_exit_sample && ht_session_look_at_pages(session, &session->exit_sample, true);
    note_heirs(session);
    if (!prints && !scans)
        answer(session, HT_ASK_EXIT, number);
    ht_session_flush(session);
    if (looked)
        ht_residency_write(&session->residency, &session->observed, &session->server, true);
    ht_server_exit(&session->server);
    session->has_exit_sample = false;
    if (scans)
        ht_scan_at_exit(&session->server.writer, session->trace, session->path, serve_during_scan, session);
    answer(session, HT_ASK_EXIT, number);
}

void ht_answer_questions(ht_session *session)
{
    uint32_t number;
    if (is_asked(session, HT_ASK_FORK, &number)) {
        expect_child(session);
        answer(session, HT_ASK_FORK, number);
    }
    if (is_asked(session, HT_ASK_EXIT, &number))
        see_off(session, number);
    ht_answer_path(session);
}
