#ifndef HT_OUTPUT_REPORT_JSON_H
#define HT_OUTPUT_REPORT_JSON_H

#include "tools/analysis/report.h"
#include "tools/output/json.h"

/* The object of `report --json`. The report has been ranked. */
void ht_json_report(ht_json *json, const ht_report *report);

/* Parts of it, as members of an open object. */
void ht_json_leaks(ht_json *json, const ht_report *report);
void ht_json_sizes(ht_json *json, const ht_summary *summary);
void ht_json_sites(ht_json *json, const ht_ranking *ranking, ht_namer *namer);
void ht_json_figures(ht_json *json, const ht_figures *figures);

#endif
