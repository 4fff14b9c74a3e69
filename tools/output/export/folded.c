#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/groups.h"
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

void ht_export_folded(FILE *out, const ht_report *report, ht_measure measure)
{
    ht_sites stacks = {0};
    for (size_t i = 0; i < report->stacks.count; i++) {
        ht_site *stack = HT_PUSH(stacks);
        *stack = report->stacks.items[i];
        stack->figures.leaked_bytes = stack->figures.live_bytes; /* an export sets nothing apart */
    }
    ht_sites sites = ht_sites_group(&stacks, report->namer, HT_SAME_FUNCTIONS, measure);
    free(stacks.items);
    for (size_t i = 0; i < sites.count; i++) {
        print_stack(out, report->namer, sites.items[i].stack);
        fprintf(out, " %" PRIu64 "\n", ht_measured(&sites.items[i].figures, measure));
    }
    free(sites.items);
}
