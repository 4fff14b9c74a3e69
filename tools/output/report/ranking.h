/* Sites and what is set apart, for people. */
#ifndef HT_OUTPUT_REPORT_RANKING_H
#define HT_OUTPUT_REPORT_RANKING_H

#include <stdio.h>

#include "core/base/units.h"
#include "tools/analysis/report.h"
#include "tools/analysis/sites/sites.h"
#include "tools/output/table.h"
#include "tools/support/sort.h"

/* The heading of a ranking, such as "Held at the peak". `end` is from ht_end_name. */
void ht_print_measure_title(FILE *out, ht_measure measure, const char *end);

/* The moment of the live figures: "exit", "the end" where the program was not seen to exit, and so on. */
const char *ht_end_name(const ht_pass *pass);

/* The characters left for names on a line of `out` after `used`. */
size_t ht_room_for_names(FILE *out, size_t used);

/* Returns how many of `count` a list of `top` (0: all) shows. Unless that is none, it prints a heading, which
 * says so if the list is cut. */
size_t ht_print_list_heading(FILE *out, const char *title, size_t count, size_t top);

/* With its heading. */
void ht_print_ranking(FILE *out, const ht_ranking *ranking, const ht_pass *pass);

/* What each suppression hid, after an empty line. Prints nothing if there are none. */
void ht_print_suppressions(FILE *out, const ht_suppressions *suppressions);

/* "4.0 KiB of runtime buffers and 10 B suppressed", or "". The caller frees it. */
char *ht_set_apart_text(const ht_leaks *leaks);

#endif
