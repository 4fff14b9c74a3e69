#include "tools/analysis/allocators/machine.h"

#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "tools/support/memory.h"

/* The rest of the file's first line that starts with `label`, or NULL. The caller frees it. */
static char *read_after(const char *path, const char *label)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return NULL;
    char line[4096], *rest = NULL;
    while (!rest && fgets(line, sizeof line, file)) {
        line[strcspn(line, "\n")] = '\0';
        if (strncmp(line, label, strlen(label)) == 0)
            rest = ht_copy(line + strlen(label));
    }
    fclose(file);
    return rest;
}

static uint64_t read_number(const char *path, const char *label, uint64_t unit)
{
    char *text = read_after(path, label), *end = text;
    uint64_t number = text ? strtoull(text, &end, 10) : 0;
    bool found = end != text;
    free(text);
    return found ? number * unit : UINT64_MAX;
}

/* Any ancestor's limit binds too. */
static uint64_t control_group_limit(void)
{
    uint64_t limit = read_number("/sys/fs/cgroup/memory/memory.limit_in_bytes", "", 1);
    char *group = read_after("/proc/self/cgroup", "0::");
    for (char *end = group ? strchr(group, '\0') : NULL; end; end = strrchr(group, '/')) {
        *end = '\0';
        char *path = ht_format("/sys/fs/cgroup%s/memory.max", group);
        limit = ht_min(limit, read_number(path, "", 1));
        free(path);
    }
    free(group);
    return limit;
}

static uint64_t process_limit(unsigned resource)
{
    struct rlimit limit;
    return getrlimit(resource, &limit) || limit.rlim_cur == RLIM_INFINITY ? UINT64_MAX : limit.rlim_cur;
}

ht_room ht_machine_room(void)
{
    const ht_room rooms[] = {
        {read_number("/proc/meminfo", "MemAvailable:", 1024), "is available on this machine"},
        {control_group_limit(), "is allowed by the control group"},
        {process_limit(RLIMIT_AS), "is allowed by ulimit -v"},
        {process_limit(RLIMIT_DATA), "is allowed by ulimit -d"},
    };
    ht_room least = rooms[0];
    for (size_t i = 1; i < HT_COUNT(rooms); i++)
        if (rooms[i].bytes < least.bytes)
            least = rooms[i];
    return least;
}

bool ht_machine_has_one_processor(void)
{
    cpu_set_t processors;
    return sched_getaffinity(0, sizeof processors, &processors) == 0 && CPU_COUNT(&processors) == 1;
}
