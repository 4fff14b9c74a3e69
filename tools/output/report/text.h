/* The report for people. */
#ifndef HT_OUTPUT_REPORT_TEXT_H
#define HT_OUTPUT_REPORT_TEXT_H

#include <stdio.h>

#include "tools/analysis/report.h"

/* The report has been ranked. `path` is as the user typed it. */
void ht_print_report(FILE *out, const ht_report *report, const ht_listing *listing, const char *path);

#endif
