#ifndef HT_OUTPUT_REPORT_JSON_H
#define HT_OUTPUT_REPORT_JSON_H

#include "tools/analysis/report.h"
#include "tools/output/json.h"

enum { HT_JSON_SITES_DEFAULT = 20 };

/* The object of `report --json`, with its first `top` sites (0: all). */
void ht_json_report(ht_json *json, const char *key, const ht_report *report, ht_measure sort, size_t top);

/* Parts of it, as members of an open object. */
void ht_json_leaks(ht_json *json, const ht_report *report);
void ht_json_sizes(ht_json *json, const ht_summary *summary);
void ht_json_sites(ht_json *json, const ht_sites *stacks, ht_namer *namer, ht_measure sort, size_t top);
void ht_json_figures(ht_json *json, const ht_figures *figures);

#endif
