/* The result of `diff`. */
#ifndef HT_OUTPUT_REPORT_DIFF_H
#define HT_OUTPUT_REPORT_DIFF_H

#include "tools/analysis/diff.h"
#include "tools/output/json.h"

typedef struct {
    const ht_report *before;
    const ht_report *after;
    bool sorted; /* for the text: one ranking, by `sort`, in place of the overview */
    ht_measure sort;
    size_t top; /* 0: all */
} ht_diff_view;

void ht_print_diff(FILE *out, const ht_diff_view *view);
void ht_json_diff(ht_json *json, const ht_diff_view *view);

#endif
