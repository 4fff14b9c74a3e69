/* sandbox kill|refuse WORK NUMBER...: allows only the system calls with these numbers, and then does some
 * work. WORK is "calls", "fork", "clone", or the path of a program to execute. It exits with 77 if there is
 * no seccomp. */
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "tests/programs/hazards/hazard.h"

/* Threads meet once they have started, and again once they are confined. */
static pthread_barrier_t meeting;

static void confine(bool kills, char **numbers)
{
    static struct sock_filter rules[2048] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr))};
    unsigned short count = 1;
    for (; *numbers; numbers++) {
        rules[count++] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K,
                                                      (unsigned)strtoul(*numbers, NULL, 10), 0, 1);
        rules[count++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
    }
    rules[count++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, kills ? SECCOMP_RET_KILL_PROCESS
                                                                         : SECCOMP_RET_ERRNO | EPERM);
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
        syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC,
                &(struct sock_fprog){count, rules}) != 0)
        exit(77);
}

/* Each block has a stack of its own. */
static void branch(int depth)
{
    if (depth == 0) {
        plant(3003, 1);
        return;
    }
    branch(depth - 1);
    branch(depth - 1);
}

static void *work(void *unused)
{
    pthread_barrier_wait(&meeting);
    plant(3001, MANY);
    for (int i = 0; i < 1000; i++)
        free(realloc(malloc(3002), 5003));
    branch(12);
    return unused;
}

static void *start_and_work(void *unused)
{
    pthread_barrier_wait(&meeting);
    return work(unused);
}

int main(int argc, char **argv)
{
    CHECK(argc > 3);
    bool calls = is(argv[2], "calls");
    pthread_barrier_init(&meeting, NULL, calls ? 3 : 1);
    pthread_t threads[2];
    for (size_t i = 0; calls && i < HT_COUNT(threads); i++)
        threads[i] = start_thread(start_and_work, 0);
    pthread_barrier_wait(&meeting);
    confine(is(argv[1], "kill"), argv + 3);
    if (strchr(argv[2], '/'))
        execl(argv[2], argv[2], "100000", NULL);
    work(NULL);
    for (size_t i = 0; calls && i < HT_COUNT(threads); i++)
        pthread_join(threads[i], NULL);
    if (!calls) {
        pid_t child = is(argv[2], "fork") ? fork() : (pid_t)syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);
        if (child == 0) {
            plant(3004, MANY);
            _exit(0);
        }
        await_success(child);
    }
    return write(STDOUT_FILENO, "done\n", 5) != 5;
}
