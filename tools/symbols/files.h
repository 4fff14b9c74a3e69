/* Finds the files that describe a module, and refuses those of another build. */
#ifndef HT_SYMBOLS_FILES_H
#define HT_SYMBOLS_FILES_H

#include "core/calls/stack.h"
#include "tools/symbols/elf.h"

typedef struct {
    char *path; /* NULL if there is no such file; the rest is then all zeroes */
    ht_elf elf;
} ht_elf_file;

typedef struct {
    ht_elf_file binary;
    ht_elf_file debug; /* split from it */
    char *problem;     /* "PATH: cause" if neither was found; else NULL */
} ht_module_files;

/* `sysroot` may be NULL. Without a build ID, a file that changed after `traced_unix_ms` counts as rebuilt,
 * unless that is 0. */
ht_module_files ht_module_files_open(const ht_module *module, const char *sysroot, uint64_t traced_unix_ms);
void ht_module_files_close(ht_module_files *files);

#endif
