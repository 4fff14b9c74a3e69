#include "tools/collector/collector.h"

#include <errno.h>
#include <linux/futex.h>
#include <malloc.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/random.h>
#include <sys/wait.h>

#include "core/base/clock.h"
#include "core/base/syscalls.h"
#include "core/server/channel.h"
#include "tools/collector/process.h"
#include "tools/collector/session.h"
#include "tools/support/child.h"
#include "tools/support/memory.h"

#ifndef F_SEAL_FUTURE_WRITE
#define F_SEAL_FUTURE_WRITE 0x10
#endif

/* How long a child that was announced, or the next image of a process, may take to connect. */
enum { ARRIVAL_MS = 2000 };

/* Connections that have yet to show that they belong to the run. */
enum { STRANGERS_MAX = 256 };

/* Our threads count against the limit on the processes of the user, so we take only a share of it. */
enum { TASKS_FOR_EACH_CLIENT = 8 };

/* The launcher shuts its end of the link for writing when the program has ended. This byte answers it. */
enum { SERVICE_ENDS = 'e', SERVICE_GOES_ON = 'g' };

enum { ANCESTORS_MAX = 256 };
enum { POLL_LISTENER, POLL_LINK, POLL_NEWS, POLL_FIRST_CLIENT };

typedef struct {
    ht_clients shared;
    int listener;
    int link; /* -1 once the launcher has its answer */
    bool launcher_waits;
    int spare; /* given up for a moment, so that there is always a descriptor by which to refuse a process */
    uint64_t most_clients;
    ht_client *standby; /* for the next process; NULL if there is none */
    HT_ARRAY(ht_client *) clients;
    HT_ARRAY(struct pollfd) polled;
} service;

/* The kernel marks every futex on a thread's robust list when that thread dies, however that happens. This
 * list replaces glibc's, which the collector has no use for. */
static bool publish_page(ht_clients *shared)
{
    static struct robust_list_head head;
    static struct robust_list entry;
    ht_collector_page *page = ht_shared_memory_create(sizeof *page, &shared->page_fd);
    if (!page || fcntl(shared->page_fd, F_ADD_SEALS, F_SEAL_FUTURE_WRITE) != 0 ||
        getrandom(&shared->password, sizeof shared->password, GRND_NONBLOCK) != sizeof shared->password)
        return false;
    page->password = shared->password;
    page->owner = (uint32_t)getpid();
    entry.next = &head.list;
    head = (struct robust_list_head){.list = {&entry},
                                     .futex_offset = (long)((uintptr_t)&page->owner - (uintptr_t)&entry)};
    return syscall(SYS_set_robust_list, &head, sizeof head) == 0;
}

static bool prepare(service *self)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
    struct rlimit tasks = {RLIM_INFINITY, RLIM_INFINITY};
    getrlimit(RLIMIT_NPROC, &tasks);
    self->most_clients = tasks.rlim_cur / TASKS_FOR_EACH_CLIENT;
    mallopt(M_ARENA_MAX, 1); /* another would take 64 MiB of a limited address space */
    ht_pages_recycle();
    ht_sessions_prepare();
    ht_pss_init(&self->shared.pss);
    if (fcntl(STDERR_FILENO, F_GETFD) < 0)
        ht_silence_descriptor(STDERR_FILENO);
    char *folder = ht_copy(self->shared.run->first_path);
    strrchr(folder, '/')[1] = '\0';
    self->shared.folder = ht_open(AT_FDCWD, folder, O_PATH | O_DIRECTORY);
    free(folder);
    self->shared.news = eventfd(0, EFD_NONBLOCK);
    self->spare = dup(self->shared.news);
    return self->shared.folder >= 0 && self->spare >= 0 && chdir("/") == 0 && publish_page(&self->shared);
}

static bool is_member(const service *self, pid_t pid)
{
    for (size_t i = 0; i < self->clients.count; i++) {
        const ht_client *client = self->clients.items[i];
        if (client->pid == pid && client->admitted && !client->gone)
            return true;
    }
    return !self->launcher_waits && self->link >= 0 && pid == (pid_t)self->shared.run->first_pid;
}

static bool has_heir(const service *self, pid_t pid)
{
    bool recent = ht_clock_ms() < self->shared.last_heir_ms + ARRIVAL_MS;
    for (size_t i = 0; recent && i < HT_HEIRS_MAX; i++)
        if (self->shared.heirs[i] == pid)
            return true;
    return false;
}

/* Forgets the heirs that have come. Returns whether any is left. */
static bool awaits_heir(service *self)
{
    bool any = false;
    for (_Atomic pid_t *heir = self->shared.heirs; heir < self->shared.heirs + HT_HEIRS_MAX; heir++) {
        pid_t pid = *heir;
        for (size_t i = 0; pid && i < self->clients.count; i++)
            if (self->clients.items[i]->pid == pid && atomic_compare_exchange_strong(heir, &pid, 0))
                pid = 0;
        any |= pid != 0;
    }
    return any;
}

static bool descends_from_member(const service *self, pid_t pid)
{
    for (unsigned steps = 0; pid > 0 && steps < ANCESTORS_MAX; steps++, pid = ht_parent_of(pid))
        if (is_member(self, pid) || has_heir(self, pid))
            return true;
    return false;
}

static size_t count_strangers(const service *self)
{
    size_t count = 0;
    for (size_t i = 0; i < self->clients.count; i++)
        count += !self->clients.items[i]->admitted;
    return count;
}

static bool add_client(service *self, int socket, pid_t pid, bool of_run)
{
    if (self->clients.count >= self->most_clients)
        return false;
    if (!self->standby)
        self->standby = ht_client_create(&self->shared);
    int pidfd = self->standby ? ht_pidfd_open(pid) : -1;
    if (pidfd < 0)
        return false;
    ht_client_assign(self->standby, socket, pid, pidfd, of_run);
    *HT_PUSH(self->clients) = self->standby;
    self->standby = NULL;
    return true;
}

static void accept_client(service *self)
{
    ht_close(self->spare);
    int socket = accept4(self->listener, NULL, NULL, SOCK_CLOEXEC);
    self->spare = dup(self->shared.news);
    struct ucred peer;
    socklen_t size = sizeof peer;
    if (socket < 0 || self->spare < 0 || getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) {
        ht_close(socket);
        self->spare = self->spare < 0 ? dup(self->shared.news) : self->spare;
        return;
    }
    bool of_run = descends_from_member(self, peer.pid);
    size_t earlier_count = self->clients.count;
    if (!(of_run || count_strangers(self) < STRANGERS_MAX) || !add_client(self, socket, peer.pid, of_run))
        close(socket);
    for (size_t i = 0; i < earlier_count; i++)
        if (self->clients.items[i]->pid == peer.pid && !self->clients.items[i]->gone)
            self->clients.items[i]->replaced = true;
}

static void await_news(service *self, int timeout_ms)
{
    self->polled.count = 0;
    *HT_PUSH(self->polled) = (struct pollfd){self->listener, POLLIN, 0};
    *HT_PUSH(self->polled) = (struct pollfd){self->launcher_waits ? -1 : self->link, POLLIN, 0};
    *HT_PUSH(self->polled) = (struct pollfd){self->shared.news, POLLIN, 0};
    for (size_t i = 0; i < self->clients.count; i++)
        *HT_PUSH(self->polled) =
            (struct pollfd){self->clients.items[i]->gone ? -1 : self->clients.items[i]->pidfd, POLLIN, 0};
    /* The link comes before the processes, so one that the launcher has seen end is seen here too. */
    if (poll(self->polled.items, self->polled.count, timeout_ms) <= 0)
        return;
    const struct pollfd *polled = self->polled.items;
    eventfd_t count;
    bool news = polled[POLL_NEWS].revents && eventfd_read(self->shared.news, &count) == 0;
    for (size_t i = 0; i < self->clients.count; i++) {
        ht_client *client = self->clients.items[i];
        if (polled[POLL_FIRST_CLIENT + i].revents)
            client->gone = true;
        if (polled[POLL_FIRST_CLIENT + i].revents || (news && client->replaced))
            ht_client_wake(client);
    }
    /* A process waits for its welcome. What can wait, waits until that has been sent. */
    if (polled[POLL_LISTENER].revents)
        accept_client(self);
    else if (news && !self->standby && self->listener >= 0)
        self->standby = ht_client_create(&self->shared);
    self->launcher_waits |= polled[POLL_LINK].revents != 0;
}

/* A client that has executed an untraced program is kept, since its descendants may be traced again. */
static void remove_finished(service *self)
{
    size_t kept = 0;
    for (size_t i = 0; i < self->clients.count; i++) {
        ht_client *client = self->clients.items[i];
        if (client->done && (client->gone || client->replaced || !client->admitted))
            ht_client_destroy(client);
        else
            self->clients.items[kept++] = client;
    }
    self->clients.count = kept;
    self->shared.client_count = (unsigned)kept;
}

static bool is_settled(const service *self)
{
    for (size_t i = 0; i < self->clients.count; i++)
        if (self->clients.items[i]->gone && !self->clients.items[i]->done)
            return false;
    return true;
}

/* How much longer a process may need us: 0, some milliseconds, or -1 for as long as a client is being served.
 */
static int needed_for_ms(const service *self, bool awaits)
{
    uint64_t last_sign_ms = awaits ? self->shared.last_heir_ms : 0;
    for (size_t i = 0; i < self->clients.count; i++) {
        if (!self->clients.items[i]->done)
            return -1;
        last_sign_ms = ht_max(last_sign_ms, self->clients.items[i]->done_ms);
    }
    if (self->shared.expected_children > 0)
        last_sign_ms = ht_max(last_sign_ms, self->shared.last_fork_ms);
    uint64_t now = ht_clock_ms();
    return last_sign_ms && now < last_sign_ms + ARRIVAL_MS ? (int)(last_sign_ms + ARRIVAL_MS - now) : 0;
}

static void answer_launcher(service *self, char answer)
{
    ht_silence_descriptor(STDERR_FILENO);
    send(self->link, &answer, 1, MSG_NOSIGNAL);
    close(self->link);
    self->link = -1;
}

/* The link closes when the launcher wants the end, and also when it is killed. */
static void serve_attached(service *self)
{
    int socket = self->listener;
    self->listener = -1;
    self->most_clients = 1;
    if (!add_client(self, socket, (pid_t)self->shared.run->first_pid, true))
        return;
    for (ht_client *client = self->clients.items[0]; !client->done;) {
        await_news(self, -1);
        if (self->launcher_waits && !atomic_exchange(&client->dismissed, true))
            ht_client_wake(client);
    }
}

/* The collector's main thread, whose signals are blocked. Returns once the launcher has asked or died, and
 * the last traced process has ended; for an attach, at either. */
static void run_service(const ht_run *run, int listener, int link)
{
    static service self; /* the clients' threads point into it */
    self = (service){.shared.run = run, .listener = listener, .link = link, .spare = -1};
    bool prepared = prepare(&self);
    if (prepared && run->collector.attaches)
        serve_attached(&self);
    if (!prepared || run->collector.attaches) {
        answer_launcher(&self, SERVICE_ENDS);
        return;
    }
    for (int timeout_ms = -1; timeout_ms != 0 || self.link >= 0;) {
        await_news(&self, self.link >= 0 ? -1 : timeout_ms);
        bool awaits = awaits_heir(&self);
        remove_finished(&self);
        timeout_ms = needed_for_ms(&self, awaits);
        if (self.link >= 0 && self.launcher_waits && is_settled(&self))
            answer_launcher(&self, timeout_ms == 0 ? SERVICE_ENDS : SERVICE_GOES_ON);
    }
}

/* The collector needs pidfds, and a /proc that numbers processes as it does. */
static bool can_follow_processes(void)
{
    char self[16] = {0};
    int pidfd = ht_pidfd_open(getpid());
    ht_close(pidfd);
    return pidfd >= 0 && readlink("/proc/self", self, sizeof self - 1) > 0 &&
           strtol(self, NULL, 10) == getpid();
}

ht_collector ht_collector_open(void)
{
    ht_collector collector = ht_no_collector();
    uint64_t key;
    if (!can_follow_processes() || getrandom(&key, sizeof key, GRND_NONBLOCK) != sizeof key)
        return collector;
    struct sockaddr_un address;
    socklen_t size = ht_collector_address(key, &address);
    int listener = ht_move_above_standard(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0));
    if (listener < 0 || bind(listener, (struct sockaddr *)&address, size) != 0 ||
        listen(listener, SOMAXCONN) != 0) {
        ht_close(listener);
        return collector;
    }
    collector.listener = listener;
    collector.contact =
        (ht_collector_contact){.key = key,
                               .user = geteuid(),
                               .seccomp_filters = ht_procfs_seccomp_filters(AT_FDCWD, "/proc/self/status")};
    return collector;
}

void ht_collector_start(ht_collector *collector, const ht_run *run)
{
    int ends[2];
    if (collector->listener >= 0 && socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0) {
        int ours = ht_move_above_standard(ends[0]), theirs = ht_move_above_standard(ends[1]);
        collector->pid = ours >= 0 && theirs >= 0 ? fork() : -1;
        if (collector->pid == 0) {
            /* A session of its own keeps it from the terminal's signals, and those sent to the process group.
             */
            setsid();
            ht_let_go_of_descriptors(collector->listener, theirs);
            run_service(run, collector->listener, theirs);
            _exit(EXIT_SUCCESS);
        }
        ht_close(theirs);
        if (collector->pid > 0)
            collector->link = ours;
        else
            ht_close(ours);
    }
    ht_close(collector->listener);
    collector->listener = -1;
}

bool ht_collector_settle(ht_collector *collector)
{
    if (collector->link < 0)
        return true;
    shutdown(collector->link, SHUT_WR);
    char answer = SERVICE_ENDS;
    ssize_t size;
    while ((size = read(collector->link, &answer, 1)) < 0 && errno == EINTR)
        continue;
    close(collector->link);
    collector->link = -1;
    while (answer == SERVICE_ENDS && waitpid(collector->pid, NULL, 0) < 0 && errno == EINTR)
        continue;
    return size == 1;
}
