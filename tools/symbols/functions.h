/* A module's functions, by address. */
#ifndef HT_SYMBOLS_FUNCTIONS_H
#define HT_SYMBOLS_FUNCTIONS_H

#include "tools/support/memory.h"
#include "tools/symbols/files.h"

typedef struct {
    ht_elf_function symbol;
    uint64_t reach; /* the highest end so far, in sorted order */
} ht_function;

/* All zeroes is empty; release `items` with free. */
typedef HT_ARRAY(ht_function) ht_functions;

/* Those of a module and of its debug information. The files outlive the table. */
ht_functions ht_functions_of(const ht_module_files *files);

/* For after symbols have been pushed by hand. */
void ht_functions_sort(ht_functions *functions);

/* Whether `text` starts with a symbol's version, or with a compiler's suffix such as ".cold". */
bool ht_is_symbol_suffix(const char *text);

/* The length of a symbol's name without those. */
size_t ht_symbol_stem_length(const char *name);

/* Whether it looks like a mangled C++ or Rust name. */
bool ht_is_mangled(const char *name);

/* The function that holds `address`, or NULL. Among aliases it is the public one. */
const ht_function *ht_functions_find(const ht_functions *functions, uint64_t address);

/* That function's name without a version or suffix, or NULL. The caller frees it. */
char *ht_functions_name(const ht_functions *functions, uint64_t address);

#endif
