/* Prints what a scan found. */
#ifndef HT_OUTPUT_REACHABILITY_H
#define HT_OUTPUT_REACHABILITY_H

#include "tools/analysis/leaks/reachability.h"
#include "tools/output/json.h"

/* The totals, and how long the program was stopped. */
void ht_print_scan_totals(FILE *out, const ht_reachability *reachability);

/* A table of the first `top` (0: all) sites with lost blocks. */
void ht_print_lost(FILE *out, const ht_reachability *reachability, ht_namer *namer, size_t top);

/* "lost", or "held by audit_log > append (log.c:12)", whichever goes for most of its blocks. The caller frees
 * it. */
char *ht_holders_text(ht_namer *namer, const ht_scanned_stack *stack);

/* The members "scanned", "stopped_ms" and the totals. */
void ht_json_scan_totals(ht_json *json, const ht_reachability *reachability);

/* The members "lost_bytes", "indirect_bytes" and "held_by" of one stack. */
void ht_json_scanned_stack(ht_json *json, const ht_reachability *reachability, ht_namer *namer,
                           uint32_t stack);

#endif
