/* Prints stacks. The strings that are returned are not escaped, and the caller frees them. */
#ifndef HT_OUTPUT_STACK_H
#define HT_OUTPUT_STACK_H

#include "tools/analysis/sites/namer.h"
#include "tools/output/json.h"
#include "tools/output/table.h"

enum { HT_CALLERS_WIDTH = 60 };

/* The members "stack", every location as {function, file, line, module}, innermost first; "site_index", the
 * site's place in that; and "stack_end", why it ends there. With --source, also "source", the site's lines as
 * {line, text}, and "source_problem". */
void ht_json_stack_as(ht_json *json, ht_namer *namer, uint32_t stack, bool with_lines);

static inline void ht_json_stack(ht_json *json, ht_namer *namer, uint32_t stack)
{
    ht_json_stack_as(json, namer, stack, true);
}

/* An item of an array, with those members and one figure. */
void ht_json_stack_item(ht_json *json, ht_namer *namer, uint32_t stack, const char *key, uint64_t value);

/* "parse (config.c:12)", "parse (libfoo.so)" or "libfoo.so+0x1234". A very long name loses its middle. */
char *ht_location_text(ht_namer *namer, const ht_location *location);

/* A function that allocates on several lines: "parse (config.c:12,40)". `lines` ends with 0. */
char *ht_function_text(ht_namer *namer, const ht_location *location, const uint32_t *lines, bool more);

/* The stack's site, as above, or "(no stack)". */
char *ht_site_text(ht_namer *namer, uint32_t stack);

/* The site's nearest callers, as "< load < main", or "" if there are none. It ends in "..." where it would
 * pass `width` characters. */
char *ht_callers_text(ht_namer *namer, uint32_t stack, size_t width);

/* Both together, as "parse (config.c:12) < load < main". */
char *ht_site_and_callers_text(ht_namer *namer, uint32_t stack);

/* The site and up to `callers` of its callers, a line each after `indent` spaces. */
void ht_print_short_stack(FILE *out, ht_namer *namer, uint32_t stack, unsigned indent, size_t callers);

/* With --source, adds the lines around a location in a table's last column. `location` may be NULL. */
void ht_add_source_rows(ht_table *table, ht_namer *namer, const ht_location *location);

/* The sentence that says which wrappers and headers are passed over, or NULL if none are. It names as many as
 * fit `width` characters, or with 0 all. */
char *ht_passed_over_text(ht_namer *namer, size_t width);

#endif
