/* no-socket orphan|collector-killed: forbids socket, and has a child allocate when the collector cannot tell
 * it so. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <signal.h>
#include <stddef.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "tests/programs/hazards/hazard.h"

static void forbid_socket(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_socket, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){HT_COUNT(rules), rules});
}

static void kill_and_await(pid_t process)
{
    struct pollfd end = {.fd = (int)syscall(SYS_pidfd_open, process, 0), .events = POLLIN};
    CHECK(end.fd >= 0 && kill(process, SIGKILL) == 0 && poll(&end, 1, -1) == 1 && close(end.fd) == 0);
}

/* The collector is the other child of `heaptrace run`. */
static void kill_collector(void)
{
    char path[64], list[64];
    snprintf(path, sizeof path, "/proc/%d/task/%d/children", getppid(), getppid());
    FILE *file = fopen(path, "r");
    CHECK(file && fgets(list, sizeof list, file));
    char *at = list;
    for (pid_t child; (child = (pid_t)strtol(at, &at, 10));)
        if (child != getpid())
            kill_and_await(child);
    fclose(file);
}

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    bool orphan = is(argv[1], "orphan");
    if (!orphan)
        kill_collector();
    pid_t parent = getpid();
    forbid_socket();
    pid_t child = orphan ? (pid_t)syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0) : fork();
    if (child == 0) {
        while (orphan && getppid() == parent)
            usleep(1000);
        usleep(200000);
        plant(3004, 10);
        _exit(write(STDOUT_FILENO, "survived", 8) != 8);
    }
    if (!orphan)
        await_success(child);
}
