/* Names stacks. A stack's site is its first location that is the user's concern. These are passed over: the C
 * and C++ runtimes, the standard templates, whatever --skip names, the headers of installed libraries, and
 * the functions that wrapper_finder.h recognises. */
#ifndef HT_SITES_NAMER_H
#define HT_SITES_NAMER_H

#include "tools/analysis/sites/wrapper_finder.h"

typedef struct ht_namer ht_namer;

/* The catalog outlives the namer and may still be growing. `sysroot` may be NULL. */
ht_namer *ht_namer_create(const ht_catalog *catalog, const char *sysroot);
void ht_namer_destroy(ht_namer *namer);

/* Call the next four before naming anything. */

/* Passes over functions that match, as in pattern.h, with the nameless code of their module that they call. A
 * pattern that looks like a path, or is a folder's name, also takes source files and libraries. It outlives
 * the namer. */
void ht_namer_skip(ht_namer *namer, const char *pattern);

/* Passes over neither wrappers nor installed libraries' headers. */
void ht_namer_keep_wrappers(ht_namer *namer);

/* What either namer recognises as a wrapper, both pass over, so that the sites of two traces still match. */
void ht_namer_share_wrappers(ht_namer *namer, ht_namer *other);

void ht_namer_show_source(ht_namer *namer);

/* Gives the size that a stack first asked for, which is the evidence that wrappers are recognised by. So
 * sites and keys may change while a trace is read for the first time, but not afterwards. */
void ht_namer_add_request(ht_namer *namer, uint32_t stack, uint64_t size);

/* The wrappers, and the libraries with headers, that are passed over. Both are empty until a site has been
 * asked for. */
ht_name_list ht_namer_wrappers(const ht_namer *namer);
ht_name_list ht_namer_libraries(const ht_namer *namer);

/* All zeroes without ht_namer_show_source, or if `location` is NULL. It lasts as long as the namer. */
ht_source_excerpt ht_namer_source(ht_namer *namer, const ht_location *location);

const ht_catalog *ht_namer_catalog(const ht_namer *namer);
ht_symbols *ht_namer_symbols(const ht_namer *namer);

/* How much a walk finds out. Lines come with inlined functions, and may cost a look at debug information. */
typedef enum {
    HT_NO_LINES,
    HT_USER_LINES, /* none in the runtime's libraries */
    HT_ALL_LINES,
} ht_detail;

/* A place in a stack. `detail` may be changed on the way, and holds from the next frame on. */
typedef struct {
    ht_namer *namer;
    ht_detail detail;
    uint32_t next_frame;     /* after the walk: why the stack ends, such as HT_STACK_CUT */
    const ht_location *rest; /* of the current frame */
    size_t rest_count;
} ht_walk;

ht_walk ht_walk_stack(ht_namer *namer, uint32_t stack, ht_detail detail);

/* Starts at the site, with HT_USER_LINES. If everything is passed over, the site is the first wrapper or
 * header, or else the first location. */
ht_walk ht_walk_from_site(ht_namer *namer, uint32_t stack);

/* The next location, innermost first, or NULL. It lasts as long as the namer. */
const ht_location *ht_walk_next(ht_walk *walk);

/* The place of the site among the locations of a walk with HT_ALL_LINES. */
size_t ht_namer_site_index(ht_namer *namer, uint32_t stack);

/* NULL for HT_NO_STACK. */
const ht_location *ht_namer_site(ht_namer *namer, uint32_t stack);

/* The site as it is with wrappers and headers kept. */
const ht_location *ht_namer_allocating_line(ht_namer *namer, uint32_t stack);

bool ht_namer_passes_over(ht_namer *namer, const ht_location *location);

/* One hint for each stripped module in which a site without a name has been shown, in that order. */
typedef HT_ARRAY(const ht_symbol_hint *) ht_symbol_hints;
void ht_namer_note_shown(ht_namer *namer, const ht_location *site);
void ht_namer_forget_shown(ht_namer *namer);
const ht_symbol_hints *ht_namer_symbol_hints(const ht_namer *namer);

/* Whether it lies in the runtime or the standard library of C, C++ or Rust. */
bool ht_namer_is_standard(ht_namer *namer, const ht_location *location);

/* Whether the pattern, as in pattern.h, matches the location's function, file or module. */
bool ht_namer_matches(ht_namer *namer, const ht_location *location, const char *pattern);

/* The function without return type, template arguments or parameters. It lasts as long as the namer. */
const char *ht_namer_short_name(ht_namer *namer, const ht_location *location);

enum { HT_SHORT_STACK_CALLERS = 4 };

/* Stores the site's nearest callers that have a name and are not passed over, a recursion once, and
 * returns how many. Looks up no further lines. */
size_t ht_namer_callers(ht_namer *namer, uint32_t stack, const ht_location *callers[HT_SHORT_STACK_CALLERS]);

/* The same with lines and inlined functions, and with the callers that have no name. */
size_t ht_namer_caller_lines(ht_namer *namer, uint32_t stack,
                             const ht_location *callers[HT_SHORT_STACK_CALLERS]);

/* What two stacks must have in common to count as one. Those that need no line also hold between two
 * builds of a program. */
typedef enum {
    HT_SAME_SITE,            /* the site's function, file and line */
    HT_SAME_ALLOCATING_LINE, /* those of ht_namer_allocating_line */
    HT_SAME_SITE_FUNCTION,   /* the site's function alone */
    HT_SAME_CALLERS,         /* that, and ht_namer_callers */
    HT_SAME_CALLER_LINES,    /* that, and ht_namer_caller_lines */
    HT_SAME_REAL_FUNCTIONS,  /* every frame's function, from the symbol tables alone */
    HT_SAME_FUNCTIONS,       /* every function of a walk with HT_USER_LINES */
    HT_SAME_USER_FUNCTIONS,  /* those of them that are neither standard nor skipped */
    HT_SAME_LOCATIONS,       /* every function, file, line and module */
    HT_SAME_STACK,           /* every frame: no two stacks have that */
} ht_group_by;

/* From now on, the stacks of two programs of a run never count as one. */
void ht_namer_tell_programs_apart(ht_namer *namer);

/* The program of a run that has the stack, or NULL. */
const char *ht_namer_program(const ht_namer *namer, uint32_t stack);

/* A 64-bit hash of that, to group stacks by. */
uint64_t ht_namer_key(ht_namer *namer, uint32_t stack, ht_group_by group_by);

#endif
