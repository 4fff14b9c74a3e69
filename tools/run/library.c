#include "tools/run/library.h"

#include <dlfcn.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/support/memory.h"
#include "tools/support/scratch.h"

#ifndef HT_LIBRARY_FROM_BIN
#define HT_LIBRARY_FROM_BIN "../lib"
#endif

#define LIBRARY "libheaptrace.so"

/* The loader splits LD_PRELOAD at the first two, and expands the third. */
static const char unsafe_characters[] = " :$";

static char *library_in(const char *folder, const char *relative)
{
    char *path = ht_format("%s/%s/" LIBRARY, folder, relative);
    char *real = realpath(path, NULL);
    free(path);
    return real;
}

/* Only the folders are asked for: loading the library would start it. */
static char *library_on_loader_path(void)
{
    void *self = dlopen(NULL, RTLD_LAZY);
    Dl_serinfo size;
    if (!self || dlinfo(self, RTLD_DI_SERINFOSIZE, &size) != 0)
        return NULL;
    Dl_serinfo *folders = ht_alloc(size.dls_size + sizeof size, 1);
    *folders = size;
    char *path = NULL;
    bool known = dlinfo(self, RTLD_DI_SERINFO, folders) == 0;
    const Dl_serpath *entries = folders->dls_serpath;
    for (unsigned i = 0; known && !path && i < folders->dls_cnt; i++)
        path = library_in(entries[i].dls_name, ".");
    free(folders);
    return path;
}

char *ht_library_path(ht_error *error)
{
    char *path = NULL;
    char *folder = realpath("/proc/self/exe", NULL);
    if (folder) {
        *strrchr(folder, '/') = '\0';
        path = library_in(folder, ".");
        path = path ? path : library_in(folder, HT_LIBRARY_FROM_BIN);
        free(folder);
    }
    path = path ? path : library_on_loader_path();
    if (!path)
        ht_error_set(error, "cannot find " LIBRARY " beside heaptrace, in " HT_LIBRARY_FROM_BIN
                            " from there, or on the loader's path; run make, or make install");
    return path;
}

/* Only we may write there; others may pass through, for a program that drops root. */
static bool make_own_folder(const char *folder)
{
    struct stat facts;
    if (mkdir(folder, 0700) == 0)
        chmod(folder, 0711);
    if (lstat(folder, &facts) != 0)
        return false;
    errno = EPERM;
    return S_ISDIR(facts.st_mode) && facts.st_uid == geteuid() && !(facts.st_mode & (S_IWGRP | S_IWOTH));
}

/* The link stays, since the program's descendants may outlive us. A later run reuses it. */
static char *link_safely(const char *library, ht_error *error)
{
    const char *scratch = ht_scratch_folder();
    char *folder =
        ht_format("%s/heaptrace-%u",
                  scratch[0] != '/' || strpbrk(scratch, unsafe_characters) ? "/tmp" : scratch, geteuid());
    char *link = ht_format("%s/%016" PRIx64 "-" LIBRARY, folder, ht_hash_string(library));
    if (!make_own_folder(folder) || (symlink(library, link) != 0 && errno != EEXIST)) {
        ht_error_set(
            error,
            "LD_PRELOAD cannot name %s, and no link to it can be made in %s: %s; move it to a plain path",
            library, folder, strerror(errno));
        free(link);
        link = NULL;
    }
    free(folder);
    return link;
}

bool ht_library_preload(ht_error *error)
{
    char *library = ht_library_path(error);
    if (!library)
        return false;
    char *safe = strpbrk(library, unsafe_characters) ? link_safely(library, error) : ht_copy(library);
    free(library);
    if (!safe)
        return false;
    const char *others = getenv("LD_PRELOAD");
    char *list = others && *others ? ht_format("%s:%s", safe, others) : ht_copy(safe);
    if (setenv("LD_PRELOAD", list, 1) != 0)
        ht_out_of_memory();
    free(list);
    free(safe);
    return true;
}
