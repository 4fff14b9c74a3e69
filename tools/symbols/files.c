#include "tools/symbols/files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/text.h"
#include "tools/support/memory.h"

#define DEBUG_FOLDER "/usr/lib/debug"

typedef struct {
    const ht_module *module;
    const char *sysroot;     /* empty if there is none */
    uint64_t traced_unix_ms; /* 0 if file times say nothing */
} search;

static void close_file(ht_elf_file *file)
{
    if (file->elf.file.bytes)
        munmap((void *)file->elf.file.bytes, file->elf.file.size);
    free(file->path);
    *file = (ht_elf_file){0};
}

/* Takes over `path`. Returns NULL, or else what is wrong; either way the file needs closing. */
static const char *open_file(ht_elf_file *file, char *path, uint64_t *changed_unix_ms)
{
    *file = (ht_elf_file){.path = path};
    struct stat status;
    if (stat(path, &status) != 0)
        return strerror(errno);
    if (!S_ISREG(status.st_mode) || status.st_size == 0)
        return "not an ELF file";
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return strerror(errno);
    void *bytes = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, descriptor, 0);
    const char *problem = bytes == MAP_FAILED ? strerror(errno) : NULL;
    close(descriptor);
    if (changed_unix_ms)
        *changed_unix_ms =
            (uint64_t)status.st_mtim.tv_sec * 1000 + (uint64_t)status.st_mtim.tv_nsec / 1000000;
    if (!problem && !ht_elf_parse(&file->elf, bytes, (size_t)status.st_size))
        return "not an ELF file";
    return problem;
}

static bool has_build_id(const ht_elf *elf, const uint8_t *id, size_t size)
{
    size = ht_min(size, HT_BUILD_ID_MAX);
    return size && elf->build_id.bytes && ht_min(elf->build_id.size, HT_BUILD_ID_MAX) == size &&
           memcmp(elf->build_id.bytes, id, size) == 0;
}

static const char *check_build(const search *wanted, const ht_elf *elf, uint64_t changed_unix_ms)
{
    const ht_module *module = wanted->module;
    if (module->build_id_size)
        return has_build_id(elf, module->build_id, module->build_id_size)
                   ? NULL
                   : "rebuilt since it was traced (its build ID differs)";
    if (!wanted->traced_unix_ms)
        return NULL;
    bool resized = elf->end - elf->start != module->end - module->start;
    bool newer = !wanted->sysroot[0] && changed_unix_ms > wanted->traced_unix_ms;
    return elf->build_id.size || resized || newer ? "rebuilt or changed since it was traced" : NULL;
}

static const char *try_binary(const search *wanted, char *path, ht_elf_file *file)
{
    uint64_t changed_unix_ms = 0;
    const char *problem = open_file(file, path, &changed_unix_ms);
    if (!problem)
        problem = check_build(wanted, &file->elf, changed_unix_ms);
    if (problem)
        close_file(file);
    return problem;
}

static char *path_in_sysroot(const search *wanted)
{
    const char *path = wanted->module->path;
    return ht_format("%s%s%s", wanted->sysroot, wanted->sysroot[0] && path[0] != '/' ? "/" : "", path);
}

/* Where a build ID can vouch for it, a file at the sysroot's top or on this machine serves as well. */
static const char *find_binary(const search *wanted, ht_elf_file *file)
{
    const char *path = wanted->module->path;
    const char *problem = try_binary(wanted, path_in_sysroot(wanted), file);
    if (problem && wanted->sysroot[0] && wanted->module->build_id_size &&
        (!try_binary(wanted, ht_format("%s/%s", wanted->sysroot, basename(path)), file) ||
         !try_binary(wanted, ht_copy(path), file)))
        return NULL;
    return problem;
}

static uint32_t crc32(ht_elf_bytes content)
{
    uint32_t table[256], crc = UINT32_MAX;
    for (uint32_t byte = 0; byte < HT_COUNT(table); byte++) {
        table[byte] = byte;
        for (int bit = 0; bit < 8; bit++)
            table[byte] = table[byte] >> 1 ^ (table[byte] & 1 ? 0xEDB88320 : 0);
    }
    for (size_t i = 0; i < content.size; i++)
        crc = crc >> 8 ^ table[(crc ^ content.bytes[i]) & 0xff];
    return ~crc;
}

static bool try_debug(ht_module_files *files, ht_elf_bytes id, char *path)
{
    const ht_elf *debug = &files->debug.elf;
    if (!open_file(&files->debug, path, NULL) &&
        (id.size ? has_build_id(debug, id.bytes, id.size)
                 : crc32(debug->file) == files->binary.elf.debug_link_crc) &&
        !(files->binary.path && strcmp(path, files->binary.path) == 0))
        return true;
    close_file(&files->debug);
    return false;
}

static bool find_debug_by_id(const search *wanted, ht_module_files *files, ht_elf_bytes id)
{
    char name[sizeof DEBUG_FOLDER "/.build-id//.debug" + 2 * HT_BUILD_ID_MAX];
    ht_text text = ht_text_in(name, sizeof name);
    ht_text_printf(&text, DEBUG_FOLDER "/.build-id/");
    for (size_t i = 0; i < id.size; i++)
        ht_text_printf(&text, "%02x%s", id.bytes[i], i ? "" : "/");
    ht_text_printf(&text, ".debug");
    return try_debug(files, id, ht_format("%s%s", wanted->sysroot, name)) ||
           (wanted->sysroot[0] && try_debug(files, id, ht_copy(name)));
}

/* The places that gdb searches. */
static void find_debug_by_link(const search *wanted, ht_module_files *files, ht_elf_bytes id)
{
    const char *name = files->binary.elf.debug_link, *traced = wanted->module->path;
    char *real = realpath(files->binary.path, NULL);
    const char *path = real ? real : files->binary.path;
    int folder = (int)(basename(path) - path), traced_folder = (int)(basename(traced) - traced);
    if (!try_debug(files, id, ht_format("%.*s%s", folder, path, name)) &&
        !try_debug(files, id, ht_format("%.*s.debug/%s", folder, path, name)))
        try_debug(files, id,
                  ht_format("%s" DEBUG_FOLDER "/%.*s%s", wanted->sysroot, traced_folder, traced, name));
    free(real);
}

ht_module_files ht_module_files_open(const ht_module *module, const char *sysroot, uint64_t traced_unix_ms)
{
    search wanted = {module, sysroot ? sysroot : "", traced_unix_ms};
    ht_module_files files = {0};
    if (strcmp(module->path, "[vdso]") == 0)
        return files;
    const char *problem = find_binary(&wanted, &files.binary);
    ht_elf_bytes id =
        problem ? (ht_elf_bytes){module->build_id, module->build_id_size} : files.binary.elf.build_id;
    if (files.binary.elf.has_lines || (id.size && find_debug_by_id(&wanted, &files, id)))
        return files;
    if (files.binary.elf.debug_link)
        find_debug_by_link(&wanted, &files, id);
    if (problem) {
        char *path = path_in_sysroot(&wanted);
        files.problem = ht_format("%s: %s", path, problem);
        free(path);
    }
    return files;
}

void ht_module_files_close(ht_module_files *files)
{
    close_file(&files->binary);
    close_file(&files->debug);
    free(files->problem);
}
