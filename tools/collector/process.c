#include "tools/collector/process.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <time.h>

#include "core/base/syscalls.h"

#ifndef SYS_pidfd_open
#define SYS_pidfd_open 434
#endif
#ifndef SYS_pidfd_getfd
#define SYS_pidfd_getfd 438
#endif

ht_thread_ids ht_threads_of(pid_t pid)
{
    ht_thread_ids threads = {0};
    char *path = ht_format("/proc/%d/task", pid);
    DIR *tasks = opendir(path);
    free(path);
    for (const struct dirent *entry; tasks && (entry = readdir(tasks));)
        if (entry->d_name[0] != '.')
            *HT_PUSH(threads) = (pid_t)strtol(entry->d_name, NULL, 10);
    if (tasks)
        closedir(tasks);
    return threads;
}

int ht_pidfd_open(pid_t pid)
{
    return (int)syscall(SYS_pidfd_open, pid, 0);
}

int ht_take_descriptor(pid_t pid, int fd)
{
    int pidfd = ht_pidfd_open(pid), copy = pidfd < 0 ? -1 : (int)syscall(SYS_pidfd_getfd, pidfd, fd, 0);
    int cause = errno;
    ht_close(pidfd);
    errno = cause;
    return copy;
}

void ht_executable_of(pid_t pid, char path[PATH_MAX])
{
    static const char deleted[] = " (deleted)";
    char link[32];
    snprintf(link, sizeof link, "/proc/%d/exe", pid);
    ssize_t length = readlink(link, path, PATH_MAX - 1);
    if (length <= 0) {
        snprintf(path, PATH_MAX, "program");
        return;
    }
    path[length] = '\0';
    if ((size_t)length >= sizeof deleted && strcmp(path + length - strlen(deleted), deleted) == 0)
        path[(size_t)length - strlen(deleted)] = '\0';
}

uint64_t ht_processor_us(void)
{
    struct timespec used = {0};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
    return (uint64_t)used.tv_sec * 1000000 + (uint64_t)used.tv_nsec / 1000;
}

pid_t ht_parent_of(pid_t pid)
{
    char status[48];
    snprintf(status, sizeof status, "/proc/%d/status", pid);
    return (pid_t)ht_procfs_number(AT_FDCWD, status, "PPid", 0);
}

ht_observed_process ht_observe(pid_t pid)
{
    ht_observed_process process = {.pid = pid};
    snprintf(process.path, sizeof process.path, "/proc/%d", pid);
    process.folder = ht_open(AT_FDCWD, process.path, O_PATH | O_DIRECTORY);
    process.statm = ht_open(process.folder, "statm", O_RDONLY);
    process.pagemap = ht_open(process.folder, "pagemap", O_RDONLY);
    return process;
}

void ht_observed_close(ht_observed_process *process)
{
    ht_close(process->folder);
    ht_close(process->statm);
    ht_close(process->pagemap);
}

/* Its old address space is gone, and unlike a process that is exiting it has another. */
bool ht_observed_has_executed(const ht_observed_process *process)
{
    uint64_t entry;
    char size;
    return pread(process->pagemap, &entry, sizeof entry, 0) == 0 && pread(process->statm, &size, 1, 0) == 1 &&
           size != '0';
}

/* Reads a small file of the process's folder, as a string. */
static bool read_file(const ht_observed_process *process, const char *name, char *text, size_t room)
{
    int fd = ht_open(process->folder, name, O_RDONLY);
    ssize_t size = fd < 0 ? -1 : read(fd, text, room - 1);
    ht_close(fd);
    text[size > 0 ? size : 0] = '\0';
    return size > 0;
}

uint64_t ht_observed_faults(const ht_observed_process *process)
{
    enum { STATE = 3, MINOR_FAULTS = 10 };
    char text[256];
    const char *at = read_file(process, "stat", text, sizeof text) ? strrchr(text, ')') : NULL;
    for (int field = STATE; at && field <= MINOR_FAULTS; field++)
        at = strchr(at + 1, ' ');
    return at ? strtoull(at, NULL, 10) : 0;
}

/* Until the parent has waited for it. A reader without the right to know is given zeroes for both fields. */
static bool status_of_zombie(const ht_observed_process *process, int *status)
{
    enum { STATE = 3, WAIT_CHANNEL = 35, EXIT_CODE = 52 };
    char text[1024];
    const char *at = read_file(process, "stat", text, sizeof text) ? strrchr(text, ')') : NULL;
    bool allowed = false;
    for (int field = STATE; at && (at = strchr(at + 1, ' ')); field++) {
        allowed |= field == WAIT_CHANNEL && at[1] != '0';
        if (field == EXIT_CODE) {
            *status = (int)strtol(at, NULL, 10);
            return allowed || *status;
        }
    }
    return false;
}

/* After that, from Linux 6.15 on. This is the first version of struct pidfd_info. */
static bool status_of_reaped(int pidfd, int *status)
{
    enum { INFO_EXIT = 1 << 3 };
    struct {
        uint64_t mask;
        uint8_t identity[52];
        int32_t exit_code;
    } info = {.mask = INFO_EXIT};
    bool known = ioctl(pidfd, _IOWR(0xFF, 11, info), &info) == 0 && info.mask & INFO_EXIT;
    *status = info.exit_code;
    return known;
}

ht_ending ht_observed_ending(const ht_observed_process *process, int pidfd)
{
    int status;
    return status_of_zombie(process, &status) || status_of_reaped(pidfd, &status)
               ? ht_ending_of_status(status)
               : (ht_ending){0};
}

ht_ending ht_ending_of_status(int wait_status)
{
    if (WIFSIGNALED(wait_status))
        return (ht_ending){.cause = HT_ENDED_BY_SIGNAL, .value = (uint64_t)WTERMSIG(wait_status)};
    return (ht_ending){.cause = HT_ENDED_BY_EXIT, .value = (uint64_t)WEXITSTATUS(wait_status)};
}

/* A program that has set its title pads that with zero bytes. */
size_t ht_observed_arguments(const ht_observed_process *process, char arguments[], size_t room)
{
    int fd = ht_open(process->folder, "cmdline", O_RDONLY);
    ssize_t size = fd < 0 ? -1 : read(fd, arguments, room - 1);
    ht_close(fd);
    while (size > 0 && arguments[size - 1] == '\0')
        size--;
    arguments[size > 0 ? size : 0] = '\0';
    return size > 0 ? (size_t)size + 1 : 0;
}

const char *ht_observed_usable_path(const ht_observed_process *process, const char *path)
{
    char root[PATH_MAX];
    ssize_t length = readlinkat(process->folder, "root", root, sizeof root);
    return length > 1 && strncmp(path, root, (size_t)length) == 0 && path[length] == '/' &&
                   access(path, F_OK) != 0
               ? path + length
               : path;
}

/* "NSpid:" lists a thread's IDs from our namespace inwards. */
pid_t ht_observed_outer_id(const ht_observed_process *process, uint32_t inner_id)
{
    ht_thread_ids threads = ht_threads_of(process->pid);
    pid_t found = 0;
    for (size_t i = threads.count; !found && i-- > 0;) {
        char file[32], status[4096];
        snprintf(file, sizeof file, "task/%d/status", threads.items[i]);
        char *line = read_file(process, file, status, sizeof status) ? strstr(status, "\nNSpid:\t") : NULL;
        if (line)
            *strchrnul(line + 1, '\n') = '\0';
        found = line && strtoul(strrchr(line, '\t'), NULL, 10) == inner_id ? threads.items[i] : 0;
    }
    free(threads.items);
    return found;
}

uint32_t ht_observed_most_filters(const ht_observed_process *process)
{
    ht_thread_ids threads = ht_threads_of(process->pid);
    uint32_t most = 0;
    for (size_t i = 0; i < threads.count; i++) {
        uint32_t filters = ht_observed_filters(process, threads.items[i]);
        most = filters != HT_FILTERS_UNKNOWN && filters > most ? filters : most;
    }
    free(threads.items);
    return most;
}

void ht_observed_thread_name(const ht_observed_process *process, ht_thread_name *thread)
{
    char file[32], line[HT_THREAD_NAME_SIZE + 1] = {0};
    snprintf(file, sizeof file, "task/%u/comm", thread->kernel_id);
    if (!read_file(process, file, line, sizeof line) || !line[0])
        return;
    line[strlen(line) - 1] = '\0';
    memcpy(thread->name, line, sizeof thread->name);
}

uint32_t ht_observed_filters(const ht_observed_process *process, pid_t task)
{
    char status[48];
    snprintf(status, sizeof status, "task/%d/status", task);
    if (faccessat(process->folder, status, F_OK, 0) != 0 && ht_parent_of(task) == process->pid)
        snprintf(status, sizeof status, "/proc/%d/status", task);
    return ht_procfs_seccomp_filters(process->folder, status);
}

size_t ht_observed_children(const ht_observed_process *process, pid_t children[], size_t room)
{
    char file[48], list[1024];
    snprintf(file, sizeof file, "task/%d/children", process->pid);
    read_file(process, file, list, sizeof list);
    size_t count = 0;
    for (char *at = list; count < room && (children[count] = (pid_t)strtol(at, &at, 10)) && *at == ' ';)
        count++;
    return count;
}
