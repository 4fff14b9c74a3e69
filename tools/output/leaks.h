/* Prints what keeps growing or is lost. */
#ifndef HT_OUTPUT_LEAKS_H
#define HT_OUTPUT_LEAKS_H

#include "core/base/units.h"
#include "tools/analysis/report.h"
#include "tools/output/json.h"

/* "12.5 KiB/min", "3.0 MiB/h" or "96 B/1000 calls", with its error in a sampled trace. */
ht_label ht_rate_within(const ht_growth *growth, const ht_growth_figures *figures);
ht_label ht_rss_rate(ht_rss_growth growth);

/* The function at which it parts from the rest, with its lines. The caller frees it. */
char *ht_growing_text(ht_namer *namer, const ht_growing_function *function);

/* A table of the first `top` (0: all) functions. Unless `details` is NULL, each is followed by its stack, and
 * by its holders if there was a scan. */
void ht_print_growth(FILE *out, const ht_growth *growth, ht_namer *namer, size_t top,
                     const ht_reachability *details);

/* The results of `leaks`. */
void ht_print_leak_report(FILE *out, const ht_report *report, const ht_listing *listing);
void ht_json_leak_report(ht_json *json, const ht_report *report, const ht_listing *listing);

/* The members "sites" and "more_sites": the stacks that are `lost`, and then those that only grow. */
void ht_json_verdicts(ht_json *json, const ht_report *report, const ht_reachability *lost,
                      const ht_growth *growth, size_t top);

#endif
