/* What we know of the runtimes of C, C++, Rust and OpenMP. Names may be mangled, and libraries stripped. */
#ifndef HT_SITES_RUNTIME_H
#define HT_SITES_RUNTIME_H

#include "tools/symbols/symbols.h"

/* glibc, its loader, libstdc++ and the like. `path` may be NULL. */
bool ht_is_runtime_module(const char *path);

/* Code of a standard library that was compiled into the user's module. `file` may be NULL. */
bool ht_is_standard_code(const char *short_name, const char *file);

/* If the file is a header of an installed library, returns where the library's name starts in its path, and
 * stores the name's length. Else NULL. `file` may be NULL. */
const char *ht_installed_library_of(const char *file, size_t *length);

/* Whether the stack allocates something that a runtime keeps for itself, and no program can free. When
 * in doubt, it does not. */
bool ht_is_runtime_buffer(const ht_catalog *catalog, ht_symbols *symbols, uint32_t stack);

#endif
