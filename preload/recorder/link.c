#include "preload/recorder/link.h"

#include <errno.h>
#include <linux/futex.h>
#include <sys/mman.h>

/* A dead collector wakes nobody, so sleepers look this often. */
enum { LONGEST_WAIT_US = 20000 };

bool ht_link_is_served(const ht_link *link)
{
    return !link->channel->closed && !link->channel->dismissed && !(link->page->owner & FUTEX_OWNER_DIED);
}

void ht_link_stop(ht_link *link, ht_stop cause)
{
    if (link->queue->stopped)
        return;
    ht_queue_stop(link->queue);
    if (link->channel->dismissed)
        return;
    ht_header_set_stop(link->header, cause);
    link->channel->stop = cause;
    ht_eventcount_signal(&link->channel->doorbell);
}

/* Without a descriptor: given an old size of 0, mremap makes a second view of a file, of any length. */
static void map_large_ring(ht_link *link)
{
    unsigned bits = link->channel->large_ring_bits;
    uint64_t offset = link->channel->large_ring_offset, lead = offset % (uint64_t)getpagesize();
    if (bits > HT_RING_BITS_MAX) {
        ht_link_stop(link, HT_STOP_OVERWRITTEN);
        return;
    }
    size_t size = sizeof(ht_slot) << bits;
    char *file = mremap(link->header, 0, offset + size, MREMAP_MAYMOVE);
    if (file == MAP_FAILED) {
        ht_link_stop(link, HT_STOP_NO_MEMORY);
        return;
    }
    munmap(file, offset - lead);
    link->views[HT_LARGE_RING_VIEW].size = lead + size;
    link->views[HT_LARGE_RING_VIEW].base = file + offset - lead;
    link->queue->rings[1] = ht_ring_of((ht_slot *)(file + offset), bits);
    link->has_large_ring = true;
}

/* The collector's limit, once the rings below it are mapped; 0 if tracing has stopped. */
static uint64_t read_limit(ht_link *link)
{
    uint64_t limit = link->channel->progress.limit;
    if (limit > HT_LARGE_RING_TICKET && !link->has_large_ring) {
        ht_lock_take(&link->mapping);
        if (!link->has_large_ring && !link->queue->stopped)
            map_large_ring(link);
        ht_lock_release(&link->mapping);
    }
    /* A collector that stops has put its own cause in the header by now, and that one stays. */
    if (link->channel->progress.stopped || link->channel->closed)
        ht_link_stop(link, HT_STOP_OVERWRITTEN);
    return link->queue->stopped ? 0 : limit;
}

/* A collector that is merely slow is waited for without end. One that is held up by an unsealed slot is told
 * to pass over it, in the end. We judge that, since its clock runs on while this whole process is stopped. */
static bool await_room(void *context, uint64_t ticket)
{
    ht_link *link = context;
    ht_ring_progress *progress = &link->channel->progress;
    unsigned idle_rounds = 0;
    for (uint64_t stuck_at = UINT64_MAX;;) {
        uint32_t seen = ht_eventcount_read(&progress->advanced);
        uint64_t served = progress->served, limit = read_limit(link);
        if (limit > ticket)
            ht_queue_admit(link->queue, limit);
        else if (!ht_link_is_served(link))
            ht_link_stop(link, HT_STOP_COLLECTOR_LOST);
        if (limit > ticket || link->queue->stopped)
            return !link->queue->stopped;

        bool stuck = served < limit && !ht_ring_is_ready(&link->queue->rings[ht_ring_number(served)], served);
        idle_rounds = stuck && served == stuck_at ? idle_rounds + 1 : 0;
        stuck_at = served;
        if (link->channel->give_up != served + 1 && ht_queue_gives_up(link->queue, idle_rounds))
            link->channel->give_up = served + 1;
        link->channel->ring_is_full = true;
        ht_eventcount_signal(&link->channel->doorbell);
        ht_eventcount_wait(&progress->advanced, seen, stuck ? HT_NAP_US : LONGEST_WAIT_US);
    }
}

static void await_admission(void *context)
{
    ht_link *link = context;
    await_room(link, link->queue->next_ticket);
}

static void announce(void *context, uint64_t ticket, uint64_t time_ms)
{
    (void)ticket, (void)time_ms;
    ht_eventcount_signal(&((ht_link *)context)->channel->doorbell);
}

/* False if no answer will come. */
static bool ask(ht_link *link, ht_question question)
{
    ht_channel *channel = link->channel;
    for (uint32_t number = ++channel->asked[question];;) {
        uint32_t seen = ht_eventcount_read(&channel->progress.advanced);
        if ((int32_t)(channel->answered[question] - number) >= 0)
            return true;
        if (!ht_link_is_served(link) || link->left)
            return false;
        ht_eventcount_signal(&channel->doorbell);
        ht_eventcount_wait(&channel->progress.advanced, seen, LONGEST_WAIT_US);
    }
}

void ht_link_find_path(ht_link *link, const ht_module_origin *origin, char path[PATH_MAX])
{
    link->channel->module = *origin;
    memcpy(path, ask(link, HT_ASK_PATH) ? link->channel->module.name : origin->name, PATH_MAX);
    path[PATH_MAX - 1] = '\0';
}

ht_fork_outlook ht_link_prepare_fork(ht_link *link, uint32_t thread_id)
{
    link->channel->forking_thread = thread_id;
    bool answered = ask(link, HT_ASK_FORK);
    if (link->channel->sandboxed || (thread_id && link->channel->sandboxed_thread == thread_id))
        return HT_FORK_SANDBOXED;
    return answered && link->channel->unknown_thread != thread_id ? HT_FORK_FREE : HT_FORK_UNKNOWN;
}

void ht_link_exit(ht_link *link)
{
    ask(link, HT_ASK_EXIT);
}

void ht_link_disconnect(ht_link *link)
{
    link->left = true;
    ht_lock_take(&link->mapping);
    for (size_t i = 0; i < HT_COUNT(link->views); i++) {
        ht_file_view view = link->views[i]; /* a copy, so that the pages can be unmapped later */
        ht_trace_unmap(&view, true);
    }
    ht_lock_release(&link->mapping);
}

void ht_link_leave(ht_link *link, bool still_in_use)
{
    link->left = true;
    for (size_t i = 0; i < HT_COUNT(link->views); i++)
        ht_trace_unmap(&link->views[i], still_in_use);
}

/* Once the collector has ended, anyone can take its socket's name. In a user namespace its owner has another
 * number, which is then our own. */
int ht_link_open_socket(const ht_collector_contact *collector)
{
    struct sockaddr_un address;
    socklen_t address_size = ht_collector_address(collector->key, &address);
    struct ucred owner;
    socklen_t owner_size = sizeof owner;
    int fd = (int)syscall(SYS_socket, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    if (fd >= 0 && syscall(SYS_connect, fd, &address, address_size) == 0 &&
        syscall(SYS_getsockopt, fd, SOL_SOCKET, SO_PEERCRED, &owner, &owner_size) == 0 &&
        (owner.uid == collector->user || owner.uid == geteuid()))
        return fd;
    ht_close(fd);
    return -1;
}

static bool send_bytes(int fd, const void *bytes, size_t size)
{
    return syscall(SYS_sendto, fd, bytes, size, MSG_NOSIGNAL, NULL, 0) == (long)size;
}

static bool send_hello(int fd, uint64_t password, const ht_process *process, bool print_heap)
{
    static ht_hello hello; /* too large for a hook's stack */
    hello.version = HT_CHANNEL_VERSION;
    hello.password = password;
    hello.print_heap = print_heap;
    return send_bytes(fd, &hello, (size_t)(ht_put_process(hello.process, process) - (uint8_t *)&hello));
}

static bool map_shared_memory(ht_link *link, const int fds[HT_WELCOME_FDS], uint64_t trace_size)
{
    void *trace, *channel, *page = mmap(NULL, sizeof *link->page, PROT_READ, MAP_SHARED, fds[HT_PAGE_FD], 0);
    if (page == MAP_FAILED)
        return false;
    link->views[HT_PAGE_FD] = (ht_file_view){page, sizeof *link->page};
    if (ht_trace_map(fds[HT_TRACE_FD], 0, trace_size, &link->views[HT_TRACE_FD], &trace) ||
        ht_trace_map(fds[HT_CHANNEL_FD], 0, sizeof *link->channel, &link->views[HT_CHANNEL_FD], &channel))
        return false;
    link->header = trace;
    link->channel = channel;
    link->page = page;
    return true;
}

static bool take_welcome(ht_link *link, int fd, ht_welcome *welcome)
{
    ht_welcome_envelope envelope;
    ht_welcome_envelope_init(&envelope, welcome);
    long size = syscall(SYS_recvmsg, fd, &envelope.message, MSG_CMSG_CLOEXEC);
    const struct cmsghdr *rights = size > 0 ? CMSG_FIRSTHDR(&envelope.message) : NULL;
    int fds[HT_WELCOME_FDS];
    size_t count = rights ? ht_min((rights->cmsg_len - CMSG_LEN(0)) / sizeof *fds, HT_WELCOME_FDS) : 0;
    if (count)
        memcpy(fds, CMSG_DATA(rights), count * sizeof *fds);
    bool mapped = size == sizeof *welcome && count == HT_WELCOME_FDS &&
                  map_shared_memory(link, fds, welcome->trace_size);
    while (count > 0)
        ht_close(fds[--count]);
    return mapped;
}

bool ht_link_connect(ht_link *link, ht_queue *queue, int socket, uint64_t password, const ht_process *process,
                     bool print_heap)
{
    ht_welcome welcome;
    bool joined = send_hello(socket, password, process, print_heap) && take_welcome(link, socket, &welcome) &&
                  send_bytes(socket, "", 1);
    if (joined) {
        link->queue = queue;
        link->start_clock_ms = welcome.start_clock_ms;
        ht_queue_init(queue, (ht_slot *)((char *)link->header + welcome.trace_size) - HT_SMALL_RING,
                      &link->channel->progress,
                      (ht_queue_consumer){await_admission, await_room, announce, link});
    } else {
        /* The collector hangs up once it has removed the trace, whose name we may need. */
        ht_link_leave(link, false);
        syscall(SYS_shutdown, socket, SHUT_WR);
        syscall(SYS_read, socket, &welcome, 1);
    }
    return joined;
}
