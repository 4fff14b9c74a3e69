/* Files, lines and inlined functions, from a module's DWARF.
 *
 * Linkers leave the debug information of code that they dropped or folded in place, where it claims the
 * addresses of other code. So the symbol table has the last word: what disagrees with it is not used. */
#ifndef HT_SYMBOLS_LINES_H
#define HT_SYMBOLS_LINES_H

#include "tools/symbols/functions.h"
#include "tools/symbols/signature.h"

typedef struct ht_line_finder ht_line_finder;

/* NULL if neither file has lines. `files` outlives the finder. */
ht_line_finder *ht_line_finder_create(const ht_module_files *files);
void ht_line_finder_destroy(ht_line_finder *finder);

typedef struct {
    const char *function; /* not demangled; NULL if unknown. It lasts as long as the finder. */
    char *file;           /* NULL if unknown. The caller frees it. */
    uint32_t line;
    ht_signature signature;
} ht_source_line;

typedef HT_ARRAY(ht_source_line) ht_source_lines;

/* The lines behind the instruction at `address`, innermost first; perhaps none. The last lies in the function
 * that ht_functions_find gives. The caller frees `items`. */
ht_source_lines ht_find_lines(ht_line_finder *finder, const ht_functions *functions, uint64_t address);

/* The first thing that has kept lines from being found so far, as "PATH: cause"; or NULL. */
const char *ht_line_finder_problem(const ht_line_finder *finder);

#endif
