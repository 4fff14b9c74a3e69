/* The result of `check`. */
#ifndef HT_OUTPUT_REPORT_CHECK_H
#define HT_OUTPUT_REPORT_CHECK_H

#include "tools/analysis/budgets.h"
#include "tools/output/json.h"

/* Both show the first `top` sites (0: all) of each budget that failed. */
void ht_print_check(FILE *out, const ht_check_result *check, const ht_report *report, size_t top);
void ht_json_check(ht_json *json, const ht_check_result *check, const ht_report *report, size_t top);

#endif
