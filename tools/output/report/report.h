/* The results of report, check and diff, as text and as JSON. */
#ifndef HT_OUTPUT_REPORT_H
#define HT_OUTPUT_REPORT_H

#include "tools/analysis/budgets.h"
#include "tools/analysis/diff.h"
#include "tools/output/answer.h"

/* The report has been ranked. */
void ht_print_report(FILE *out, const ht_report *report, const ht_listing *listing);
void ht_json_report(ht_json *json, const ht_report *report);

void ht_print_check(FILE *out, const ht_check_result *check, const ht_listing *listing);
void ht_json_check(ht_json *json, const ht_check_result *check, const ht_listing *listing);

void ht_print_diff(FILE *out, const ht_diff *diff, const ht_listing *listing);
void ht_json_diff(ht_json *json, const ht_diff *diff);

/* Parts of the JSON, as members of an open object. */
void ht_json_set_apart(ht_json *json, const ht_report *report);
void ht_json_sizes(ht_json *json, const ht_summary *summary);
void ht_json_sites(ht_json *json, const ht_ranking *ranking, ht_namer *namer);
/* The measures that are `shown_in` that place, and their errors. */
void ht_json_figures(ht_json *json, const ht_figures *figures, unsigned shown_in, bool sampled);

/* Nothing unless the report is of a run. */
void ht_json_processes(ht_json *json, const ht_report *report);
void ht_json_member(ht_json *json, const ht_run_member *member);

#endif
