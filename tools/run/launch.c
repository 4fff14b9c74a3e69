#include "tools/run/launch.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "core/trace/chunks.h"
#include "tools/support/child.h"
#include "tools/support/memory.h"
#include "tools/support/terminal.h"

enum { MOST_INTERPRETERS = 4, MOST_DYNAMIC_ENTRIES = 512, SCRIPT_LINE_SIZE = 256 };

/* The linker defines this: our own header says which programs our library suits. */
extern const Elf64_Ehdr __ehdr_start;

static int why_not_runnable(const char *path)
{
    struct stat facts;
    if (stat(path, &facts) != 0 || access(path, X_OK) != 0)
        return errno;
    return S_ISDIR(facts.st_mode) ? EISDIR : 0;
}

static char *search_path(const char *name, ht_error *error)
{
    int cause = ENOENT;
    const char *folder = getenv("PATH");
    for (folder = folder ? folder : "/bin:/usr/bin";; folder++) {
        int length = (int)strcspn(folder, ":");
        char *path = length ? ht_format("%.*s/%s", length, folder, name) : ht_format("./%s", name);
        int trouble = why_not_runnable(path);
        if (!trouble)
            return path;
        cause = trouble == EACCES && access(path, F_OK) == 0 ? trouble : cause;
        free(path);
        folder += length;
        if (!*folder)
            break;
    }
    if (cause != ENOENT)
        ht_error_set(error, "cannot run %s: %s", name, strerror(cause));
    else if (!why_not_runnable(name))
        ht_error_set(error, "cannot run %s: it is not found on PATH; for the one in this folder, write ./%s",
                     name, name);
    else
        ht_error_set(error, "cannot run %s: it is not found on PATH", name);
    return NULL;
}

static bool check_privileges(const char *path, ht_error *error)
{
    struct stat facts;
    struct statvfs volume;
    if (stat(path, &facts) != 0 || (statvfs(path, &volume) == 0 && volume.f_flag & ST_NOSUID))
        return true;
    const char *gain = NULL;
    if (facts.st_mode & S_ISUID && facts.st_uid != getuid())
        gain = "is setuid";
    else if (facts.st_mode & S_ISGID && facts.st_mode & S_IXGRP && facts.st_gid != getgid())
        gain = "is setgid";
    else if (getuid() != 0 && getxattr(path, "security.capability", NULL, 0) > 0)
        gain = "has file capabilities";
    return !gain ||
           ht_fail(error, "%s %s, so the loader ignores LD_PRELOAD; trace a plain copy of it", path, gain);
}

typedef struct {
    bool dynamic;
    bool needs_asan;
    bool needs_musl;
} linking;

static void read_dynamic_entries(int fd, const Elf64_Phdr *segment, uint64_t first_address, linking *found)
{
    Elf64_Dyn entries[MOST_DYNAMIC_ENTRIES];
    size_t count = ht_min(segment->p_filesz / sizeof *entries, HT_COUNT(entries));
    if (!ht_read_at(fd, entries, count * sizeof *entries, segment->p_offset))
        return;
    uint64_t strings = 0;
    for (size_t i = 0; i < count; i++)
        strings = entries[i].d_tag == DT_STRTAB ? entries[i].d_un.d_ptr - first_address : strings;
    for (size_t i = 0; i < count; i++) {
        /* The loader itself has no interpreter, yet preloads: unlike a static program, it has a soname. */
        found->dynamic |= entries[i].d_tag == DT_SONAME;
        char name[sizeof "libasan.so" - 1];
        found->needs_asan |= entries[i].d_tag == DT_NEEDED &&
                             ht_read_at(fd, name, sizeof name, strings + entries[i].d_un.d_val) &&
                             memcmp(name, "libasan.so", sizeof name) == 0;
    }
}

static bool names_musl(int fd, const Elf64_Phdr *interpreter)
{
    char path[PATH_MAX] = {0};
    return ht_read_at(fd, path, ht_min(interpreter->p_filesz, sizeof path - 1), interpreter->p_offset) &&
           strstr(path, "ld-musl");
}

static linking read_linking(int fd, const Elf64_Ehdr *header)
{
    linking found = {0};
    uint64_t first_address = 0;
    Elf64_Phdr segment;
    for (unsigned i = 0; i < header->e_phnum &&
                         ht_read_at(fd, &segment, sizeof segment, header->e_phoff + i * sizeof segment);
         i++) {
        found.dynamic |= segment.p_type == PT_INTERP;
        if (segment.p_type == PT_INTERP)
            found.needs_musl = names_musl(fd, &segment);
        else if (segment.p_type == PT_LOAD && segment.p_offset == 0)
            first_address = segment.p_vaddr;
        else if (segment.p_type == PT_DYNAMIC)
            read_dynamic_entries(fd, &segment, first_address, &found);
    }
    return found;
}

static bool check_elf(int fd, const char *path, ht_error *error)
{
    Elf64_Ehdr header;
    if (!ht_read_at(fd, &header, sizeof header, 0) || memcmp(header.e_ident, ELFMAG, SELFMAG) != 0)
        return true;
    if (header.e_ident[EI_CLASS] != ELFCLASS64)
        return ht_fail(error,
                       "%s is a 32-bit program and heaptrace is 64-bit, so nothing can be preloaded; build "
                       "it for 64 bits",
                       path);
    if (header.e_machine != __ehdr_start.e_machine)
        return ht_fail(
            error, "%s is built for another processor; build libheaptrace.so for it, and preload that", path);
    linking linked = read_linking(fd, &header);
    if (linked.needs_asan)
        return ht_fail(error, "%s is built with AddressSanitizer, which replaces malloc; trace a plain build",
                       path);
    if (linked.needs_musl)
        return ht_fail(
            error, "%s is linked to musl, and heaptrace works only with glibc; build it against glibc", path);
    return linked.dynamic ||
           ht_fail(error, "%s is statically linked, so nothing can be preloaded; link it dynamically", path);
}

/* What cannot be read is left for exec to judge. */
static bool check(const char *path, unsigned depth, ht_error *error)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    char line[SCRIPT_LINE_SIZE] = {0};
    bool script = fd >= 0 && pread(fd, line, sizeof line - 1, 0) > 2 && line[0] == '#' && line[1] == '!';
    bool good = script || (check_privileges(path, error) && (fd < 0 || check_elf(fd, path, error)));
    if (fd >= 0)
        close(fd);
    if (!script || depth == MOST_INTERPRETERS)
        return good;
    char *interpreter = line + 2 + strspn(line + 2, " \t");
    interpreter[strcspn(interpreter, " \t\n")] = '\0';
    return check(interpreter, depth + 1, error);
}

char *ht_program_find(const char *name, ht_error *error)
{
    int cause = strchr(name, '/') ? why_not_runnable(name) : 0;
    if (cause) {
        ht_error_set(error, "cannot run %s: %s", name, strerror(cause));
        return NULL;
    }
    char *path = strchr(name, '/') ? ht_copy(name) : search_path(name, error);
    if (path && !check(path, 0, error)) {
        free(path);
        return NULL;
    }
    return path;
}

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
