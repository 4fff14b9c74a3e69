/* Busy threads that check all that an attach could disturb, until SIGTERM. Then it prints "steady".
 * With a plugin's path, a further thread loads and unloads that, forks and starts threads. All are under a
 * timer. After SIGUSR1, the timer holds the first thread that it finds inside libheaptrace.so, until SIGHUP.
 */
#include <dlfcn.h>
#include <errno.h>
#include <fenv.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <ucontext.h>

#include "tests/programs/hazards/hazard.h"

enum { WORK_US = 3000, REST_US = 20000 };

static int silent[2];
static atomic_int ending, ticks, catching, holding;

/* Other threads would wait, for some seconds, for one that was held amid a realloc. */
static _Thread_local volatile bool resizing;

static void note_signal(int number, siginfo_t *info, void *context)
{
    (void)info;
    ticks++;
    ending |= number == SIGTERM;
    catching |= number == SIGUSR1;
    holding &= number != SIGHUP;
    Dl_info place;
    if (!catching || resizing ||
        !dladdr((void *)((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP], &place) ||
        !strstr(place.dli_fname, "libheaptrace") || !atomic_exchange(&catching, 0))
        return;
    int saved_errno = errno;
    holding = 1;
    CHECK(write(1, "caught\n", 7) == 7);
    while (holding)
        usleep(1000);
    CHECK(write(1, "released\n", 9) == 9);
    errno = saved_errno;
}

/* Spins with a value in the red zone, the x87 stack, vector and scratch registers, and the carry and
 * direction flags set. Returns 0 if all of that lasted. */
uint64_t hold_state(uint64_t value, long has_avx);
__asm__(
    ".text\n hold_state: .cfi_startproc\n"
    "  mov %rdi, -8(%rsp)\n mov %rdi, -128(%rsp)\n fildq -8(%rsp)\n"
    "  movq %rdi, %xmm0\n movq %rdi, %xmm1\n movq %rdi, %xmm15\n"
    "  test %rsi, %rsi\n jz 1f\n vinsertf128 $1, %xmm0, %ymm1, %ymm1\n"
    "1: mov %rdi, %rax\n mov %rdi, %rdx\n mov %rdi, %r8\n mov %rdi, %r9\n mov %rdi, %r10\n mov %rdi, %r11\n"
    "  mov $20000, %ecx\n stc\n std\n"
    "2: dec %rcx\n jnz 2b\n"
    "  lea -128(%rsp), %rsp\n .cfi_adjust_cfa_offset 128\n pushfq\n .cfi_adjust_cfa_offset 8\n"
    "  pop %rcx\n .cfi_adjust_cfa_offset -8\n lea 128(%rsp), %rsp\n .cfi_adjust_cfa_offset -128\n"
    "  cld\n not %ecx\n and $0x401, %ecx\n"
    "  test %rsi, %rsi\n jz 3f\n vextractf128 $1, %ymm1, %xmm1\n vzeroupper\n"
    "3: fistpq -16(%rsp)\n"
    "  .irp place, %rax, %rdx, %r8, %r9, %r10, %r11, -8(%rsp), -16(%rsp), -128(%rsp)\n"
    "  mov \\place, %rax\n xor %rdi, %rax\n or %rax, %rcx\n .endr\n"
    "  .irp place, %xmm0, %xmm1, %xmm15\n movq \\place, %rax\n xor %rdi, %rax\n or %rax, %rcx\n .endr\n"
    "  mov %rcx, %rax\n ret\n .cfi_endproc\n");

static uint64_t microseconds(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

/* Spares the processor, in a call that attach keeps away from, so that it still takes a thread that works. */
static void rest_at_times(void)
{
    static _Thread_local uint64_t next;
    if (microseconds(CLOCK_THREAD_CPUTIME_ID) < next)
        return;
    next = microseconds(CLOCK_THREAD_CPUTIME_ID) + WORK_US;
    char byte;
    for (uint64_t end = microseconds(CLOCK_MONOTONIC) + REST_US; microseconds(CLOCK_MONOTONIC) < end;)
        recv(silent[0], &byte, 1, MSG_WAITALL);
}

static void *work(void *number)
{
    struct {
        unsigned char *bytes;
        size_t size;
    } blocks[64] = {0};
    sigset_t own, now;
    sigemptyset(&own);
    sigaddset(&own, SIGUSR2);
    pthread_sigmask(SIG_SETMASK, &own, NULL);
    fesetround(FE_UPWARD);
    for (uint64_t random = (uintptr_t)number + 1; !ending;) {
        for (int i = 0; i < 50; i++) {
            random = random * 6364136223846793005U + 1442695040888963407U;
            size_t at = random >> 58, size = 1 + (random >> 20) % 3000;
            for (size_t k = 0; k < blocks[at].size; k += 61)
                CHECK(blocks[at].bytes[k] == at);
            if (random >> 40 & 1)
                free(blocks[at].bytes), blocks[at].bytes = NULL;
            resizing = blocks[at].bytes;
            blocks[at].bytes = resizing ? realloc(blocks[at].bytes, size) : malloc(size);
            resizing = false;
            memset(blocks[at].bytes, (int)at, blocks[at].size = size);
        }
        if ((random >> 30) % 16 == 0)
            rest_at_times();
        errno = EDOM;
        CHECK(hold_state(random >> 2, __builtin_cpu_supports("avx")) == 0);
        CHECK(errno == EDOM && fegetround() == FE_UPWARD);
        pthread_sigmask(SIG_SETMASK, NULL, &now);
        CHECK(sigismember(&now, SIGUSR2) && !sigismember(&now, SIGUSR1));
    }
    return NULL;
}

static void *allocate_once(void *unused)
{
    free(malloc(100));
    return unused;
}

static void *stir(void *plugin)
{
    while (!ending) {
        void *handle = dlopen(plugin, RTLD_LAZY);
        CHECK(handle);
        ((void (*)(void))dlsym(handle, "plugin_plant"))();
        CHECK(dlclose(handle) == 0);
        pthread_t thread;
        CHECK(pthread_create(&thread, NULL, allocate_once, NULL) == 0 && pthread_join(thread, NULL) == 0);
        pid_t child = fork();
        if (child == 0)
            _exit(malloc(100) ? 7 : 1);
        int status;
        CHECK(waitpid(child, &status, 0) == child && WIFEXITED(status) && WEXITSTATUS(status) == 7);
        usleep(5000);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY, 0, 0, 0);
    struct sigaction action = {.sa_sigaction = note_signal, .sa_flags = SA_SIGINFO | SA_RESTART};
    for (const int *number = (const int[]){SIGTERM, SIGALRM, SIGUSR1, SIGHUP, 0}; *number; number++)
        sigaction(*number, &action, NULL);
    CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, silent) == 0);
    setsockopt(silent[0], SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){.tv_usec = REST_US},
               sizeof(struct timeval));
    set_timer(1000);
    pthread_t threads[2];
    pthread_create(&threads[0], NULL, work, (void *)1);
    if (argc > 1)
        pthread_create(&threads[1], NULL, stir, argv[1]);
    puts("ready");
    fflush(stdout);
    work(NULL);
    for (int i = 0; i < argc; i++)
        pthread_join(threads[i], NULL);
    puts(ticks > 1 ? "steady" : "no signals came");
}
