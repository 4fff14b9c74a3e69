#include "tools/collector/client.h"

#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/mman.h>

#include "core/base/clock.h"
#include "core/base/syscalls.h"
#include "tools/collector/session.h"

enum { STACK_SIZE = 256 << 10, STRANGER_PATIENCE_S = 2 };

void *ht_shared_memory_create(size_t size, int *fd)
{
    *fd = memfd_create("heaptrace", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    void *memory = MAP_FAILED;
    if (*fd >= 0 && ftruncate(*fd, (off_t)size) == 0 &&
        fcntl(*fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW) == 0)
        memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, *fd, 0);
    return memory == MAP_FAILED ? NULL : memory;
}

static bool read_hello(ht_client *client, ht_hello *hello, ht_process *process)
{
    struct timeval patience = {.tv_sec = STRANGER_PATIENCE_S};
    bool stranger = !client->admitted;
    if (stranger)
        setsockopt(client->socket, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    ssize_t size = recv(client->socket, hello, sizeof *hello, 0);
    if (size < (ssize_t)offsetof(ht_hello, process) || hello->version != HT_CHANNEL_VERSION)
        return false;
    if (hello->password == client->all->password) {
        client->admitted = true;
        for (int expected = client->all->expected_children;
             expected > 0 &&
             !atomic_compare_exchange_weak(&client->all->expected_children, &expected, expected - 1);)
            continue;
    }
    if (stranger)
        setsockopt(client->socket, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){0}, sizeof patience);
    ht_bytes_cursor in = {.at = hello->process, .end = (const uint8_t *)hello + size};
    return client->admitted && ht_get_process(&in, process) && !process->unknown_policy &&
           strlen(process->executable) < HT_PATH_SIZE_MAX && process->arguments_size <= HT_ARGUMENTS_SIZE_MAX;
}

/* True once the process has said that it mapped everything. */
static bool send_welcome(ht_client *client, const ht_session *session)
{
    ht_welcome welcome = {session->server.writer.length, session->server.process.start_clock_ms};
    ht_welcome_envelope envelope;
    ht_welcome_envelope_init(&envelope, &welcome);
    int fds[] = {[HT_TRACE_FD] = session->trace,
                 [HT_CHANNEL_FD] = client->channel_fd,
                 [HT_PAGE_FD] = client->all->page_fd};
    struct cmsghdr *rights = CMSG_FIRSTHDR(&envelope.message);
    *rights =
        (struct cmsghdr){.cmsg_len = CMSG_LEN(sizeof fds), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
    memcpy(CMSG_DATA(rights), fds, sizeof fds);
    char mapped;
    return sendmsg(client->socket, &envelope.message, MSG_NOSIGNAL) == sizeof welcome &&
           recv(client->socket, &mapped, 1, 0) == 1;
}

/* On any failure we hang up. The process then records in-process, or finds the same cause and names it. */
static void *serve_client(void *context)
{
    ht_client *client = context;
    ht_session *session = ht_session_create(client);
    while (sem_wait(&client->assigned) != 0)
        continue;
    ht_hello hello;
    ht_process process;
    bool joined = session && read_hello(client, &hello, &process) &&
                  ht_session_open(session, &process, hello.print_heap) && send_welcome(client, session);
    if (session && !joined)
        ht_session_close(session, false);
    close(client->socket);
    close(client->channel_fd);
    if (joined) {
        eventfd_write(client->all->news, 1);
        ht_session_serve(session);
        ht_session_close(session, true);
    }
    client->done_ms = joined ? ht_clock_ms() : 0;
    client->done = true;
    eventfd_write(client->all->news, 1);
    return NULL;
}

static void release(ht_client *client)
{
    if (client->channel)
        munmap(client->channel, sizeof *client->channel);
    ht_close(client->pidfd);
    free(client);
}

ht_client *ht_client_create(ht_clients *all)
{
    ht_client *client = malloc(sizeof *client);
    if (!client)
        return NULL;
    *client = (ht_client){.all = all, .pidfd = -1};
    sem_init(&client->assigned, 0, 0);
    client->channel = ht_shared_memory_create(sizeof *client->channel, &client->channel_fd);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    bool started = client->channel && pthread_create(&client->thread, &attributes, serve_client, client) == 0;
    pthread_attr_destroy(&attributes);
    if (started)
        return client;
    ht_close(client->channel_fd);
    release(client);
    return NULL;
}

void ht_client_assign(ht_client *client, int socket, pid_t pid, int pidfd, bool of_run)
{
    client->socket = socket;
    client->pid = pid;
    client->pidfd = pidfd;
    client->admitted = of_run;
    sem_post(&client->assigned);
}

void ht_client_wake(ht_client *client)
{
    /* Unlike the process, we do not take the channel's word for whether the thread sleeps. */
    client->channel->doorbell.awaited = true;
    ht_eventcount_signal(&client->channel->doorbell);
}

void ht_client_destroy(ht_client *client)
{
    pthread_join(client->thread, NULL);
    release(client);
}
