#include "tools/symbols/hint.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/support/child.h"
#include "tools/support/memory.h"
#include "tools/support/terminal.h"

static char *package_advice(const char *path)
{
    char *word = ht_shell_word(path), *advice;
    if (access("/etc/debian_version", F_OK) == 0)
        advice = ht_format("install its -dbgsym package (find-dbgsym-packages %s tells which)", word);
    else if (access("/etc/redhat-release", F_OK) == 0)
        advice = ht_format("run dnf debuginfo-install $(rpm -qf %s)", word);
    else
        advice = ht_copy("install its debug package");
    free(word);
    return advice;
}

/* NULL if the servers have been asked already. */
static const char *debuginfod_advice(void)
{
    if (!ht_debuginfod_enabled())
        return "set DEBUGINFOD_URLS to your distribution's server";
    return ht_debuginfod_client_missing() ? "install debuginfod-find, so that DEBUGINFOD_URLS can be used"
                                          : NULL;
}

ht_symbol_hint ht_symbol_hint_for(const ht_module_files *files, const char *path)
{
    const ht_elf *binary = &files->binary.elf;
    const char *module = basename(path);
    if (ht_is_system_file(path))
        return (ht_symbol_hint){module, package_advice(path), debuginfod_advice()};
    if (binary->debug_link)
        return (ht_symbol_hint){module, ht_format("put its debug file, %s, beside it", binary->debug_link),
                                NULL};
    return (ht_symbol_hint){module, ht_copy("build it with -g, do not strip it, and record again"),
                            binary->build_id.size ? "give --sysroot a folder that has an unstripped copy"
                                                  : NULL};
}

enum { PATIENCE_MS = 1000 };

static bool client_missing;

static const char *setting(const char *name)
{
    const char *value = getenv(name);
    return value && value[0] ? value : NULL;
}

/* The choice that libdebuginfod makes. */
char *ht_debuginfod_cached_path(const char *id)
{
    const char *cache = setting("DEBUGINFOD_CACHE_PATH"), *caches = setting("XDG_CACHE_HOME");
    const char *home = setting("HOME");
    if (cache)
        return ht_format("%s/%s/debuginfo", cache, id);
    char *old = home ? ht_format("%s/.debuginfod_client_cache", home) : NULL;
    char *path = old && access(old, F_OK) == 0 ? ht_format("%s/%s/debuginfo", old, id)
                 : caches                      ? ht_format("%s/debuginfod_client/%s/debuginfo", caches, id)
                 : home ? ht_format("%s/.cache/debuginfod_client/%s/debuginfo", home, id)
                        : NULL;
    free(old);
    return path;
}

bool ht_debuginfod_enabled(void)
{
    return setting("DEBUGINFOD_URLS") != NULL;
}

bool ht_debuginfod_fetch(const char *id, const char *name)
{
    int ends[2];
    if (!ht_debuginfod_enabled() || client_missing || pipe2(ends, O_CLOEXEC) != 0)
        return false;
    const char *const arguments[] = {"debuginfod-find", "debuginfo", id, NULL};
    pid_t child = ht_child_start(arguments, HT_CHILD_NULL, ends[1], HT_CHILD_NULL);
    client_missing = child < 0 && errno == ENOENT;
    close(ends[1]);
    /* It writes only when it has finished. */
    struct pollfd output = {.fd = ends[0], .events = POLLIN};
    if (isatty(STDERR_FILENO) && poll(&output, 1, PATIENCE_MS) == 0)
        ht_warn("waiting for the debug file of %s from DEBUGINFOD_URLS; unset that to do without", name);
    bool fetched = child >= 0 && ht_child_wait(child) == 0;
    close(ends[0]);
    return fetched;
}

bool ht_debuginfod_client_missing(void)
{
    return client_missing;
}
