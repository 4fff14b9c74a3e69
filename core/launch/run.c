#include "core/launch/run.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "core/base/cause.h"
#include "core/base/units.h"

/* What a descendant's name or ".old" may add. */
enum { SUFFIX_ROOM = 32 };

static bool expand(ht_run *run, const char *pattern, const char *program, ht_error *error)
{
    ht_text path = ht_text_in(run->first_path, sizeof run->first_path - SUFFIX_ROOM);
    if (pattern[0] != '/') {
        if (!getcwd(path.bytes, path.capacity))
            return ht_fail(error, "cannot create %s: the current folder is unusable: %s", pattern,
                           ht_cause(errno));
        path.length = strlen(path.bytes);
        ht_text_add(&path, "/", path.length > 1);
    }
    const char *slash = strrchr(program, '/');
    for (const char *at = pattern; *at; at++) {
        if (at[0] != '%' || !at[1] || !strchr("ep%", at[1]))
            ht_text_add(&path, at, 1);
        else if (*++at == 'p')
            ht_text_printf(&path, "%" PRIu32, run->first_pid);
        else
            ht_text_printf(&path, "%s", *at == '%' ? "%" : slash ? slash + 1 : program);
    }
    return !path.truncated || ht_fail(error, "cannot create %.*s...: the path is too long", 80, pattern);
}

bool ht_keep_previous_trace(const char *path, ht_error *error)
{
    static char old_path[PATH_MAX]; /* too large for a hook's stack */
    struct stat facts;
    if (lstat(path, &facts) != 0)
        return errno == ENOENT || ht_fail(error, "cannot create %s: %s", path, ht_cause(errno));
    if (!S_ISREG(facts.st_mode))
        return ht_fail(error, "cannot create %s: it is %s; name a plain file", path,
                       S_ISLNK(facts.st_mode)   ? "a symbolic link"
                       : S_ISDIR(facts.st_mode) ? "a folder"
                                                : "a device, pipe or socket");
    ht_text text = ht_text_in(old_path, sizeof old_path);
    ht_text_printf(&text, "%s.old", path);
    return rename(path, old_path) == 0 || errno == ENOENT ||
           ht_fail(error, "cannot keep the previous trace as %s: %s", old_path, ht_cause(errno));
}

bool ht_run_begin(ht_run *run, const char *pattern, const char *program, uint32_t pid, ht_error *error)
{
    struct timespec now;
    syscall(SYS_clock_gettime, CLOCK_REALTIME, &now); /* the program may have a clock_gettime of its own */
    run->id = ((uint64_t)now.tv_sec << 30 | (uint64_t)now.tv_nsec) * HT_GOLDEN + pid;
    run->first_pid = pid;
    return expand(run, pattern, program, error) && ht_keep_previous_trace(run->first_path, error);
}

void ht_run_entry(const ht_run *run, const char *pattern, ht_text *text)
{
    ht_text_printf(text, HT_RUN_VARIABLE "=0x%" PRIx64 ":%" PRIu32 ":0x%" PRIx64 ":%s", run->id,
                   run->first_pid, ht_hash_string(pattern), run->first_path);
}

bool ht_run_join(ht_run *run, const char *value, const char *pattern)
{
    uint64_t numbers[3];
    for (size_t i = 0; i < HT_COUNT(numbers); i++) {
        const char *colon = value ? strchr(value, ':') : NULL;
        if (!colon)
            return false;
        char digits[24];
        ht_text text = ht_text_in(digits, sizeof digits);
        ht_text_add(&text, value, (size_t)(colon - value));
        if (!ht_parse_number(digits, &numbers[i]))
            return false;
        value = colon + 1;
    }
    run->id = numbers[0];
    run->first_pid = (uint32_t)numbers[1];
    ht_text path = ht_text_in(run->first_path, sizeof run->first_path - SUFFIX_ROOM);
    ht_text_printf(&path, "%s", value);
    return numbers[2] == ht_hash_string(pattern) && value[0] == '/' && !path.truncated;
}

size_t ht_run_stem_length(const ht_run *run)
{
    const char *dot = strrchr(run->first_path, '.');
    return dot && strcmp(dot, ".htr") == 0 ? (size_t)(dot - run->first_path) : strlen(run->first_path);
}

void ht_run_descendant_path(const ht_run *run, uint32_t pid, uint32_t image, ht_text *text)
{
    ht_text_printf(text, "%.*s.%" PRIu32, (int)ht_run_stem_length(run), run->first_path, pid);
    if (image > 1)
        ht_text_printf(text, ".%" PRIu32, image);
    ht_text_printf(text, ".htr");
}
