#include "tools/run/program.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "core/trace/chunks.h"
#include "tools/support/memory.h"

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
