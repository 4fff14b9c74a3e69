/* All that `report` says of a trace, as plain data. */
#ifndef HT_ANALYSIS_REPORT_H
#define HT_ANALYSIS_REPORT_H

#include "tools/analysis/sites/leaks.h"
#include "tools/analysis/sites/tally.h"

typedef struct {
    const ht_catalog *catalog;
    ht_namer *namer;
    const ht_suppressions *suppressions; /* with what each hid; may be NULL */
    ht_summary summary;
    ht_leaks leaks;
    ht_sites stacks; /* one site for each; sites/groups.h merges and ranks them */
} ht_report;

/* From a tally that has been fed the trace. The namer and the suppressions, which may be NULL, outlive
 * the report; the tally need not. */
ht_report ht_report_of(const ht_tally *tally, ht_namer *namer, ht_suppressions *suppressions);
void ht_report_release(ht_report *report);

/* Whether any call that allocated has a stack. */
bool ht_report_has_stacks(const ht_report *report);

/* The catalog's entry for a thread. Its name is empty and its kernel ID 0 where they are unknown. */
ht_thread ht_report_thread(const ht_report *report, uint32_t id);

#endif
