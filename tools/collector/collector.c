#include "tools/collector/collector.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/random.h>
#include <sys/wait.h>

#include "core/base/syscalls.h"
#include "core/server/channel.h"
#include "tools/collector/process.h"
#include "tools/collector/service.h"
#include "tools/support/descriptors.h"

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
            ht_service_run(run, collector->listener, theirs);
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
    char answer = HT_SERVICE_ENDS;
    ssize_t size;
    while ((size = read(collector->link, &answer, 1)) < 0 && errno == EINTR)
        continue;
    close(collector->link);
    collector->link = -1;
    while (answer == HT_SERVICE_ENDS && waitpid(collector->pid, NULL, 0) < 0 && errno == EINTR)
        continue;
    return size == 1;
}
