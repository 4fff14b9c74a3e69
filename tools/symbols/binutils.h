/* Asks addr2line and c++filt. Each runs as one process, started at the first question. If one cannot run,
 * the user is told once what is missing, and questions go unanswered. */
#ifndef HT_SYMBOLS_BINUTILS_H
#define HT_SYMBOLS_BINUTILS_H

#include <stdio.h>
#include <sys/types.h>

#include "tools/symbols/files.h"
#include "tools/symbols/first_files.h"

/* All zeroes is one that has not been started. */
typedef struct {
    FILE *answers; /* a socket, which also takes the questions */
    pid_t pid;
    bool failed;
    char *line;
    size_t line_capacity;
} ht_binutil;

void ht_binutil_stop(ht_binutil *program);

/* Takes over `name`, and returns it or its demangled form. The caller frees that. */
char *ht_demangle(ht_binutil *cxxfilt, char *name);

/* The strings are NULL where unknown. The caller frees them. */
typedef struct {
    char *function;
    char *file;
    uint32_t line;
} ht_source_line;

typedef HT_ARRAY(ht_source_line) ht_source_lines;

/* Finds lines in one file. All zeroes is one that has not been started. */
typedef struct {
    ht_binutil addr2line;
    ht_first_files first_files;
} ht_line_finder;

/* The lines behind the instruction at `address` in the file, innermost first; perhaps none. The caller
 * frees `items`. */
ht_source_lines ht_find_lines(ht_line_finder *finder, const ht_elf_file *file, uint64_t address);
void ht_line_finder_stop(ht_line_finder *finder);

#endif
