/* Finds the files that describe a module, and refuses those of another build. */
#ifndef HT_SYMBOLS_FILES_H
#define HT_SYMBOLS_FILES_H

#include "core/calls/stack.h"
#include "tools/support/mapped_file.h"
#include "tools/symbols/elf.h"

typedef struct {
    char *path; /* NULL if there is no such file; the rest is then all zeroes */
    ht_mapped_file mapped;
    ht_elf elf;
} ht_elf_file;

/* Takes over `path`. Returns NULL, or else what is wrong; either way the file needs closing. */
const char *ht_elf_file_open(ht_elf_file *file, char *path);
void ht_elf_file_close(ht_elf_file *file);

typedef struct {
    ht_elf_file binary;
    ht_elf_file debug;   /* split from it */
    ht_elf mini_debug;   /* the symbols that it carries packed in .gnu_debugdata; else all zeroes */
    bool has_mini_debug; /* it has that section, whether or not it could be unpacked */
    const char *sysroot; /* empty if there is none */
    char *problem;       /* "PATH: cause" if neither file was found; else NULL */
} ht_module_files;

/* Looks on this machine only. `sysroot` may be NULL, and outlives the result. Without a build ID, a file that
 * changed after `traced_unix_ms` counts as rebuilt, unless that is 0. */
ht_module_files ht_module_files_open(const ht_module *module, const char *sysroot, uint64_t traced_unix_ms);
void ht_module_files_close(ht_module_files *files);

/* The file is there, but no table of all its functions was found. */
bool ht_module_files_stripped(const ht_module_files *files);

/* Whether the path is one that a distribution's packages install to. */
bool ht_is_system_file(const char *path);

/* If there are no lines yet, asks the user's debuginfod servers for the debug file. */
void ht_module_files_fetch(ht_module_files *files, const ht_module *module);

/* The file that `debug->elf.shared_link` names. It may be fetched. */
bool ht_find_shared_file(const ht_module_files *files, const ht_elf_file *debug, ht_elf_file *shared);

/* The module's .dwp file. Only its units can say whether it is of this build. */
bool ht_find_package_file(const ht_module_files *files, ht_elf_file *package);

/* The next file that may be the .dwo file that the compiler wrote to `path`. Start `*place` at 0. */
bool ht_find_dwo_file(const ht_module_files *files, const char *path, unsigned *place, ht_elf_file *dwo);

#endif
