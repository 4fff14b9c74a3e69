/* The result of `diff`. */
#ifndef HT_OUTPUT_REPORT_DIFF_H
#define HT_OUTPUT_REPORT_DIFF_H

#include "tools/analysis/diff.h"
#include "tools/output/json.h"

void ht_print_diff(FILE *out, const ht_diff *diff, const ht_listing *listing);
void ht_json_diff(ht_json *json, const ht_diff *diff);

#endif
