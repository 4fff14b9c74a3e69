#include "tools/analysis/report.h"

#include <stdlib.h>

ht_report ht_report_of(const ht_tally *tally, ht_namer *namer, ht_suppressions *suppressions)
{
    ht_report report = {
        .catalog = ht_namer_catalog(namer),
        .namer = namer,
        .suppressions = suppressions,
        .summary = ht_tally_summary(tally),
        .stacks = ht_tally_stacks(tally),
    };
    report.leaks = ht_leaks_set_apart(&report.stacks, namer, suppressions);
    return report;
}

void ht_report_release(ht_report *report)
{
    ht_summary_release(&report->summary);
    free(report->stacks.items);
    *report = (ht_report){0};
}

bool ht_report_has_stacks(const ht_report *report)
{
    for (size_t i = 0; i < report->stacks.count; i++)
        if (report->stacks.items[i].stack >= HT_FIRST_FRAME)
            return true;
    return false;
}

ht_thread ht_report_thread(const ht_report *report, uint32_t id)
{
    uint32_t found = ht_map_find(&report->catalog->threads, id);
    return found == HT_NO_ID ? (ht_thread){.id = id}
                             : *(const ht_thread *)ht_map_record(&report->catalog->threads, found);
}
