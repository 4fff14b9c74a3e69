/* The result of `check`. */
#ifndef HT_OUTPUT_REPORT_CHECK_H
#define HT_OUTPUT_REPORT_CHECK_H

#include "tools/analysis/budgets.h"
#include "tools/output/json.h"

void ht_print_check(FILE *out, const ht_check_result *check);
void ht_json_check(ht_json *json, const ht_check_result *check);

#endif
