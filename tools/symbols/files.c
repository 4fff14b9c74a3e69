#include "tools/symbols/files.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/text.h"
#include "tools/support/memory.h"
#include "tools/support/strings.h"
#include "tools/symbols/hint.h"
#include "tools/symbols/unpack.h"

#define DEBUG_FOLDER "/usr/lib/debug"

enum { MINI_DEBUG_SIZE_MAX = 1 << 30 };

typedef struct {
    char text[2 * HT_BUILD_ID_MAX + 1];
} hex_id;

typedef struct {
    const ht_module *module;
    const char *sysroot;     /* empty if there is none */
    uint64_t traced_unix_ms; /* 0 if file times say nothing */
} search;

const char *ht_elf_file_open(ht_elf_file *file, char *path)
{
    *file = (ht_elf_file){.path = path};
    const char *problem = ht_map_file(path, &file->mapped);
    return problem || ht_elf_parse(&file->elf, file->mapped.bytes, file->mapped.size) ? problem
                                                                                      : "not an ELF file";
}

void ht_elf_file_close(ht_elf_file *file)
{
    ht_unmap_file(&file->mapped);
    free(file->path);
    *file = (ht_elf_file){0};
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
    return resized || newer ? "rebuilt or changed since it was traced" : NULL;
}

static const char *try_binary(const search *wanted, char *path, ht_elf_file *file)
{
    const char *problem = ht_elf_file_open(file, path);
    if (!problem)
        problem = check_build(wanted, &file->elf, file->mapped.changed_unix_ms);
    if (problem)
        ht_elf_file_close(file);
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

/* Takes over `path`, which may be NULL. An empty `id` accepts any ELF file. */
static bool try_file(ht_elf_file *file, ht_elf_bytes id, char *path)
{
    if (path && !ht_elf_file_open(file, path) && (!id.size || has_build_id(&file->elf, id.bytes, id.size)))
        return true;
    ht_elf_file_close(file);
    return false;
}

static hex_id in_hex(ht_elf_bytes id)
{
    hex_id hex = {0};
    ht_text text = ht_text_in(hex.text, sizeof hex.text);
    for (size_t i = 0; i < id.size; i++)
        ht_text_printf(&text, "%02x", id.bytes[i]);
    return hex;
}

/* Where debug packages put it, and then debuginfod's cache. */
static bool find_by_id(const char *sysroot, ht_elf_bytes id, ht_elf_file *file)
{
    if (!id.size)
        return false;
    hex_id hex = in_hex(id);
    char *path = ht_format(DEBUG_FOLDER "/.build-id/%.2s/%s.debug", hex.text, hex.text + 2);
    bool found = (sysroot[0] && try_file(file, id, ht_format("%s%s", sysroot, path))) ||
                 try_file(file, id, ht_copy(path)) || try_file(file, id, ht_debuginfod_cached_path(hex.text));
    free(path);
    return found;
}

static bool fetch_by_id(ht_elf_bytes id, const char *name, ht_elf_file *file)
{
    hex_id hex = in_hex(id);
    return id.size && ht_debuginfod_fetch(hex.text, name) &&
           try_file(file, id, ht_debuginfod_cached_path(hex.text));
}

/* `name` in the folder where the file really lies. NULL if there is no file. */
static char *beside(const ht_elf_file *file, const char *subfolder, const char *name)
{
    char *real = file->path ? realpath(file->path, NULL) : NULL;
    char *path = real ? ht_format("%.*s%s%s", (int)(basename(real) - real), real, subfolder, name) : NULL;
    free(real);
    return path;
}

/* A link may name a file of the same name as the binary, and so find the binary itself. */
static bool try_linked(ht_module_files *files, char *path)
{
    const ht_elf *binary = &files->binary.elf, *debug = &files->debug.elf;
    if (try_file(&files->debug, binary->build_id, path) &&
        (binary->build_id.size || crc32(debug->file) == binary->debug_link_crc) &&
        (debug->has_lines || debug->has_symbol_table > binary->has_symbol_table))
        return true;
    ht_elf_file_close(&files->debug);
    return false;
}

/* The places that gdb searches. */
static bool find_by_link(ht_module_files *files, const char *traced)
{
    const char *name = files->binary.elf.debug_link;
    int folder = (int)(basename(traced) - traced);
    return name &&
           (try_linked(files, beside(&files->binary, "", name)) ||
            try_linked(files, beside(&files->binary, ".debug/", name)) ||
            try_linked(files, ht_format("%s" DEBUG_FOLDER "/%.*s%s", files->sysroot, folder, traced, name)));
}

static void unpack_mini_debug(ht_module_files *files)
{
    ht_elf_bytes packed;
    void *copy;
    size_t size;
    ht_elf_section(&files->binary.elf, ".gnu_debugdata", &packed, &copy);
    files->has_mini_debug = packed.size > 0;
    void *bytes = ht_unpack("xz", packed.bytes, packed.size, MINI_DEBUG_SIZE_MAX, &size);
    if (!ht_elf_parse(&files->mini_debug, bytes, size)) {
        files->mini_debug = (ht_elf){0};
        free(bytes);
    }
    free(copy);
}

static ht_elf_bytes build_id_of(const ht_module_files *files, const ht_module *module)
{
    return files->binary.path ? files->binary.elf.build_id
                              : (ht_elf_bytes){module->build_id, module->build_id_size};
}

ht_module_files ht_module_files_open(const ht_module *module, const char *sysroot, uint64_t traced_unix_ms)
{
    search wanted = {module, sysroot ? sysroot : "", traced_unix_ms};
    ht_module_files files = {.sysroot = wanted.sysroot};
    if (strcmp(module->path, "[vdso]") == 0)
        return files;
    const char *problem = find_binary(&wanted, &files.binary);
    if (files.binary.elf.has_lines || find_by_id(files.sysroot, build_id_of(&files, module), &files.debug) ||
        find_by_link(&files, module->path))
        return files;
    if (problem) {
        char *path = path_in_sysroot(&wanted);
        files.problem = ht_format("%s: %s", path, problem);
        free(path);
    } else if (!files.binary.elf.has_symbol_table) {
        unpack_mini_debug(&files);
    }
    return files;
}

void ht_module_files_close(ht_module_files *files)
{
    ht_elf_file_close(&files->binary);
    ht_elf_file_close(&files->debug);
    free((void *)files->mini_debug.file.bytes);
    free(files->problem);
}

bool ht_module_files_stripped(const ht_module_files *files)
{
    return files->binary.path && !files->binary.elf.has_symbol_table && !files->debug.elf.has_symbol_table &&
           !files->has_mini_debug;
}

bool ht_is_system_file(const char *path)
{
    static const char *const folders[] = {"/usr/", "/lib/", "/lib64/", "/bin/", "/sbin/"};
    for (size_t i = 0; i < HT_COUNT(folders); i++)
        if (ht_starts_with(path, folders[i]))
            return !ht_starts_with(path, "/usr/local/");
    return false;
}

void ht_module_files_fetch(ht_module_files *files, const ht_module *module)
{
    ht_elf_file fetched = {0};
    if ((!files->binary.path && !files->problem) || files->binary.elf.has_lines ||
        files->debug.elf.has_lines || !fetch_by_id(build_id_of(files, module), module->path, &fetched))
        return;
    ht_elf_file_close(&files->debug);
    files->debug = fetched;
    free(files->problem);
    files->problem = NULL;
}

bool ht_find_shared_file(const ht_module_files *files, const ht_elf_file *debug, ht_elf_file *shared)
{
    const char *link = debug->elf.shared_link;
    ht_elf_bytes id = debug->elf.shared_id;
    return try_file(shared, id,
                    link[0] == '/' ? ht_format("%s%s", files->sysroot, link) : beside(debug, "", link)) ||
           (link[0] == '/' && files->sysroot[0] && try_file(shared, id, ht_copy(link))) ||
           try_file(shared, id, beside(debug, "", basename(link))) ||
           find_by_id(files->sysroot, id, shared) || fetch_by_id(id, link, shared);
}

bool ht_find_package_file(const ht_module_files *files, ht_elf_file *package)
{
    const char *path = files->binary.path;
    char *real = path ? realpath(path, NULL) : NULL;
    bool found = real && (try_file(package, (ht_elf_bytes){0}, ht_format("%s.dwp", path)) ||
                          try_file(package, (ht_elf_bytes){0}, ht_format("%s.dwp", real)));
    free(real);
    return found;
}

static char *dwo_path(const ht_module_files *files, const char *path, unsigned place)
{
    switch (place) {
    case 0:
        return files->sysroot[0] ? ht_format("%s/%s", files->sysroot, path) : NULL;
    case 1:
        return ht_copy(path);
    case 2:
        return path[0] == '/' ? NULL : beside(&files->binary, "", path);
    default:
        return beside(&files->binary, "", basename(path));
    }
}

bool ht_find_dwo_file(const ht_module_files *files, const char *path, unsigned *place, ht_elf_file *dwo)
{
    enum { PLACES = 4 };
    while (*place < PLACES)
        if (try_file(dwo, (ht_elf_bytes){0}, dwo_path(files, path, (*place)++)))
            return true;
    return false;
}
