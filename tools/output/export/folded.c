#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/names.h"
#include "tools/output/export/export.h"

static void print_name(FILE *out, const char *name)
{
    char *escaped = ht_escaped(name);
    for (char *separator = escaped; (separator = strchr(separator, ';'));)
        *separator = ':';
    fputs(escaped, out);
    free(escaped);
}

static void print_stack(FILE *out, ht_namer *namer, uint32_t stack)
{
    HT_ARRAY(const char *) names = {0};
    ht_walk walk = ht_walk_stack(namer, stack, HT_USER_LINES);
    for (const ht_location *location; (location = ht_walk_next(&walk));)
        *HT_PUSH(names) = ht_namer_short_name(namer, location);
    if (!names.count)
        fputs(HT_NO_STACK_NAME, out);
    for (size_t i = names.count; i--;) {
        print_name(out, names.items[i]);
        fputs(i ? ";" : "", out);
    }
    free(names.items);
}

void ht_export_folded(FILE *out, ht_namer *namer, const ht_sites *sites, ht_measure measure)
{
    for (size_t i = 0; i < sites->count; i++) {
        print_stack(out, namer, sites->items[i].stack);
        fprintf(out, " %" PRIu64 "\n", ht_stacks_sum(sites->items[i].stacks, measure).value);
    }
}
