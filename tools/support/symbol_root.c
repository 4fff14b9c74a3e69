#include "tools/support/symbol_root.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/support/clock.h"
#include "tools/support/memory.h"

static bool differs_from_ours(pid_t pid, const char *name)
{
    char theirs[48], ours[48];
    snprintf(theirs, sizeof theirs, "/proc/%d/%s", pid, name);
    snprintf(ours, sizeof ours, "/proc/self/%s", name);
    struct stat a, b;
    return stat(theirs, &a) == 0 && stat(ours, &b) == 0 && (a.st_dev != b.st_dev || a.st_ino != b.st_ino);
}

char *ht_other_root_of(pid_t pid)
{
    return differs_from_ours(pid, "root") || differs_from_ours(pid, "ns/mnt")
               ? ht_format("/proc/%d/root", pid)
               : NULL;
}

/* UINT64_MAX if there is no such process. */
static uint64_t start_unix_ms(pid_t pid)
{
    enum { STATE = 3, START_TIME = 22 };
    char path[32], line[1024];
    snprintf(path, sizeof path, "/proc/%d/stat", pid);
    FILE *file = fopen(path, "re");
    const char *at = file && fgets(line, sizeof line, file) ? strrchr(line, ')') : NULL;
    if (file)
        fclose(file);
    for (int field = STATE; at && field <= START_TIME; field++)
        at = strchr(at + 1, ' ');
    return at ? ht_now_ms(CLOCK_REALTIME) - ht_now_ms(CLOCK_BOOTTIME) +
                    strtoull(at, NULL, 10) * 1000 / (uint64_t)sysconf(_SC_CLK_TCK)
              : UINT64_MAX;
}

char *ht_symbol_root_of(const ht_process *process)
{
    enum { CLOCK_SLACK_MS = 100 };
    pid_t pid = (pid_t)process->pid;
    return process->attached && start_unix_ms(pid) < process->start_unix_ms + CLOCK_SLACK_MS
               ? ht_other_root_of(pid)
               : NULL;
}
