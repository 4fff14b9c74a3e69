/* The parts of the report that name no site, for people. */
#ifndef HT_OUTPUT_REPORT_SUMMARY_H
#define HT_OUTPUT_REPORT_SUMMARY_H

#include <stdio.h>

#include "tools/analysis/report.h"

void ht_print_totals(FILE *out, const ht_report *report);

/* These start with an empty line, and print nothing where there is nothing to tell. */
void ht_print_sizes(FILE *out, const ht_summary *summary);
/* The `top` (0: all) threads that allocated most, and as many of those that free another's blocks. */
void ht_print_threads(FILE *out, const ht_report *report, size_t top);

#endif
