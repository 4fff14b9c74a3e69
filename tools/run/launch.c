#include "tools/run/launch.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tools/support/descriptors.h"
#include "tools/support/terminal.h"

/* The trace's name may hold the pid, so the child works it out, and tells us through shared memory. */
typedef struct {
    ht_run run;
    bool name_was_taken;
    ht_error error;
} child_report;

bool ht_launch_check_folder(const char *trace, ht_error *error)
{
    char folder[PATH_MAX];
    ht_text text = ht_text_in(folder, sizeof folder);
    ht_text_add(&text, trace, (size_t)(strrchr(trace, '/') - trace) + 1);
    return access(folder, W_OK | X_OK) == 0 ||
           ht_fail(error, "cannot create %s: %s; choose another place with -o", trace, strerror(errno));
}

static bool begin_run(const ht_launch_plan *plan, child_report *report)
{
    if (!ht_run_begin(&report->run, plan->pattern, plan->path, (uint32_t)getpid(), &report->error) ||
        !ht_launch_check_folder(report->run.first_path, &report->error))
        return false;
    report->run.collector = plan->collector->contact;
    report->name_was_taken = access(report->run.first_path, F_OK) == 0;
    static char entry[HT_RUN_ENTRY_SIZE];
    ht_text text = ht_text_in(entry, sizeof entry);
    ht_run_entry(&report->run, plan->pattern, &text);
    return putenv(entry) == 0 || ht_fail(&report->error, "cannot run %s: %s", plan->path, strerror(errno));
}

/* Closing `begun` tells the parent that the report has the run. */
static _Noreturn void become_program(const ht_launch_plan *plan, const sigset_t *mask, int begun,
                                     child_report *report)
{
    if (begin_run(plan, report)) {
        close(begun);
        sigprocmask(SIG_SETMASK, mask, NULL);
        execvp(plan->path, plan->arguments);
        ht_error_set(&report->error, "cannot run %s: %s", plan->path,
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

static int supervise(pid_t program, const sigset_t *signals)
{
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

/* A server may run for days, so this is said at once. */
static void warn_of_name(const ht_run *run)
{
    char path[PATH_MAX];
    ht_text text = ht_text_in(path, sizeof path);
    ht_run_trace_path(run, run->first_pid, 1, &text);
    ht_launch_warn_of_name(run, path);
}

void ht_launch_warn_of_name(const ht_run *run, const char *path)
{
    char line[1024];
    ht_text text = ht_text_to(line, sizeof line, ht_file_sink, stderr);
    ht_run_print_renamed(run, path, &text);
    ht_text_flush(&text);
}

bool ht_launch(const ht_launch_plan *plan, ht_launched *launched, ht_error *error)
{
    child_report *report =
        mmap(NULL, sizeof *report, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    int begun[2];
    if (report == MAP_FAILED || pipe2(begun, O_CLOEXEC) != 0)
        return ht_fail(error, "cannot run %s: %s", plan->path, strerror(errno));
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
        become_program(plan, &inherited_mask, begun[1], report);
    }
    if (program < 0)
        ht_error_set(&report->error, "cannot run %s: %s", plan->path, strerror(errno));
    close(begun[1]);
    char nothing;
    bool has_run = read(begun[0], &nothing, 1) == 0 && report->run.first_path[0];
    close(begun[0]);
    *launched = (ht_launched){.run = report->run, .told_of_name = report->name_was_taken};
    if (has_run && !ht_failed(&report->error))
        ht_collector_start(plan->collector, &launched->run);
    if (report->name_was_taken)
        warn_of_name(&launched->run);
    ht_let_go_of_descriptors(plan->collector->link, -1);
    if (program > 0)
        launched->status = supervise(program, &signals);
    /* What came too late for the program must not kill us, nor may a closed standard error. */
    while (sigtimedwait(&signals, NULL, &(struct timespec){0}) > 0)
        continue;
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    sigprocmask(SIG_SETMASK, &inherited_mask, NULL);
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
