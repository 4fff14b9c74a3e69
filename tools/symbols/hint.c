#include "tools/symbols/hint.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/support/memory.h"
#include "tools/support/terminal.h"
#include "tools/symbols/debuginfod.h"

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
