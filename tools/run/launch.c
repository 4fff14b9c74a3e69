#include "tools/run/launch.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/* The trace's name may hold the pid, so the child works it out, and tells us through shared memory. */
typedef struct {
    ht_run run;
    ht_error error;
} child_report;

static bool check_folder(const char *trace, ht_error *error)
{
    char folder[PATH_MAX];
    ht_text text = ht_text_in(folder, sizeof folder);
    ht_text_add(&text, trace, (size_t)(strrchr(trace, '/') - trace) + 1);
    return access(folder, W_OK | X_OK) == 0 ||
           ht_fail(error, "cannot create %s: %s; choose another place with -o", trace, strerror(errno));
}

static _Noreturn void become_program(const char *path, char *const arguments[], const char *pattern,
                                     child_report *report)
{
    if (ht_run_begin(&report->run, pattern, path, (uint32_t)getpid(), &report->error) &&
        check_folder(report->run.first_path, &report->error)) {
        static char entry[HT_RUN_ENTRY_SIZE];
        ht_text text = ht_text_in(entry, sizeof entry);
        ht_run_entry(&report->run, pattern, &text);
        if (putenv(entry) == 0)
            execvp(path, arguments);
        ht_error_set(&report->error, "cannot run %s: %s", path,
                     errno == ENOENT ? "its interpreter is missing" : strerror(errno));
    }
    _exit(EXIT_FAILURE);
}

static sigset_t set_of(int signal)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, signal);
    return set;
}

/* The terminal signals the whole process group, so the program has had those. Only a hang-up goes to the
 * session's leader alone, and an alarm that we inherited was meant for the program. */
static bool is_meant_for_program(const siginfo_t *signal, pid_t program)
{
    if (signal->si_code <= SI_USER)
        return signal->si_pid != program;
    return signal->si_signo == SIGALRM || (signal->si_signo == SIGHUP && getsid(0) == getpid());
}

static bool is_pending(int signal)
{
    sigset_t pending;
    return sigpending(&pending) == 0 && sigismember(&pending, signal);
}

static bool is_foreground_job(pid_t program)
{
    int terminal = open("/dev/tty", O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (terminal < 0)
        return false;
    pid_t foreground = tcgetpgrp(terminal);
    close(terminal);
    return getpgrp() == getpid() && (foreground == getpid() || foreground == program);
}

/* Lets the shell see that the program has stopped. The signal is raised before we ask whether that still
 * holds, so that a SIGCONT is either noticed or cancels it. */
static void stop_along(pid_t program, int signal)
{
    sigset_t stop = set_of(signal);
    raise(signal);
    siginfo_t change = {0};
    if (waitid(P_PID, (id_t)program, &change, WCONTINUED | WEXITED | WNOHANG | WNOWAIT) == 0 && change.si_pid)
        sigtimedwait(&stop, NULL, &(struct timespec){0});
    sigprocmask(SIG_UNBLOCK, &stop, NULL);
    sigprocmask(SIG_BLOCK, &stop, NULL);
}

static void pass_on(const siginfo_t *signal, pid_t program)
{
    if (signal->si_code == SI_QUEUE)
        sigqueue(program, signal->si_signo, signal->si_value);
    else
        kill(program, signal->si_signo);
}

/* A reader or writer at the other end must see the program close what it inherited. */
static void let_go_of_descriptors(void)
{
    int nothing = open("/dev/null", O_RDWR | O_CLOEXEC);
    dup2(nothing, STDIN_FILENO);
    dup2(nothing, STDOUT_FILENO);
    close(nothing);
#ifdef SYS_close_range
    syscall(SYS_close_range, STDERR_FILENO + 1, ~0U, 0);
#endif
}

static int supervise(pid_t program, const sigset_t *signals)
{
    let_go_of_descriptors();
    for (bool suspending = false;;) {
        int status = 0;
        pid_t changed = waitpid(program, &status, WNOHANG | WUNTRACED);
        if (changed && !WIFSTOPPED(status))
            return status;
        /* A SIGSTOP outside job control comes from someone who will resume the program alone. */
        if (changed && WSTOPSIG(status) != SIGSTOP)
            stop_along(program, WSTOPSIG(status));
        else if (changed && (suspending || is_pending(SIGTSTP) || is_foreground_job(program)))
            stop_along(program, SIGTSTP);
        siginfo_t signal;
        if (sigwaitinfo(signals, &signal) < 0)
            continue;
        suspending = signal.si_signo == SIGTSTP || (suspending && signal.si_signo != SIGCONT);
        if (is_meant_for_program(&signal, program))
            pass_on(&signal, program);
    }
}

bool ht_launch(const char *path, char *const arguments[], const char *pattern, ht_run *run, int *status,
               ht_error *error)
{
    child_report *report =
        mmap(NULL, sizeof *report, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (report == MAP_FAILED)
        return ht_fail(error, "cannot run %s: %s", path, strerror(errno));
    sigset_t signals;
    sigfillset(&signals);
    sigset_t inherited_mask;
    sigprocmask(SIG_BLOCK, &signals, &inherited_mask);
    /* If SIGCHLD were ignored, the kernel would discard the exit status. */
    sighandler_t inherited_handler = signal(SIGCHLD, SIG_DFL);
    pid_t program = fork();
    if (program == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL); /* the one fatal signal that we cannot pass on */
        signal(SIGCHLD, inherited_handler);
        sigprocmask(SIG_SETMASK, &inherited_mask, NULL);
        become_program(path, arguments, pattern, report);
    }
    if (program < 0)
        ht_error_set(&report->error, "cannot run %s: %s", path, strerror(errno));
    else
        *status = supervise(program, &signals);
    /* What came too late for the program must not kill us, nor may a closed standard error. */
    while (sigtimedwait(&signals, NULL, &(struct timespec){0}) > 0)
        continue;
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    sigprocmask(SIG_SETMASK, &inherited_mask, NULL);
    *run = report->run;
    *error = report->error;
    munmap(report, sizeof *report);
    return !ht_failed(error);
}

int ht_launch_imitate(int status)
{
    if (!WIFSIGNALED(status))
        return WEXITSTATUS(status);
    /* Our own core dump would only hide the program's. */
    prctl(PR_SET_DUMPABLE, 0);
    sigset_t fatal = set_of(WTERMSIG(status));
    signal(WTERMSIG(status), SIG_DFL);
    sigprocmask(SIG_UNBLOCK, &fatal, NULL);
    raise(WTERMSIG(status));
    return 128 + WTERMSIG(status);
}
