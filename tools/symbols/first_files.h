/* Corrects a fault of GNU addr2line. Each sequence of a DWARF 5 line table starts in file 1, but addr2line
 * starts in file 0, and so can place a header's lines in the source file that included it. This finds the
 * code that is affected. Any bytes are safe to give it. */
#ifndef HT_SYMBOLS_FIRST_FILES_H
#define HT_SYMBOLS_FIRST_FILES_H

#include "tools/support/memory.h"
#include "tools/symbols/elf.h"

typedef struct {
    uint64_t start, end;
    const char *build_folder, *folder, *name; /* each may be relative to the one before */
} ht_first_file;

typedef struct {
    HT_ARRAY(ht_first_file) extents; /* in order */
    void *unpacked_lines, *unpacked_strings;
} ht_first_files;

/* The file's bytes outlive the result. */
ht_first_files ht_first_files_read(const ht_elf *elf);
void ht_first_files_release(ht_first_files *files);

/* The path of the file at `address` if addr2line mistakes it, else NULL. The caller frees it. */
char *ht_first_files_find(const ht_first_files *files, uint64_t address);

#endif
