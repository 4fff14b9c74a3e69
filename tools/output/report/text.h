/* The report for people. */
#ifndef HT_OUTPUT_REPORT_TEXT_H
#define HT_OUTPUT_REPORT_TEXT_H

#include <stdio.h>

#include "tools/analysis/report.h"
#include "tools/analysis/selection.h"

typedef struct {
    const char *path;       /* of the trace, as the user typed it */
    ht_selection selection; /* what the report was fed */
    bool sorted;            /* one ranking, by `sort` and with lines, in place of the overview */
    ht_measure sort;
    bool has_top;
    size_t top;
} ht_report_view;

void ht_print_report(FILE *out, const ht_report *report, const ht_report_view *view);

#endif
