/* The processes of a run. */
#include <inttypes.h>
#include <stdlib.h>

#include "tools/output/report/ranking.h"
#include "tools/output/report/report.h"
#include "tools/support/terminal.h"

static const char *remark_on(const ht_run_member *member)
{
    bool replaced = member->successor != HT_NO_ID;
    return member->forked ? (replaced ? " (forked, until exec)" : " (forked)")
           : replaced     ? " (until exec)"
                          : "";
}

/* In a sampled run, the calls are those that were recorded. */
static void add_figures(ht_table *table, ht_label peak, ht_label leaked, uint64_t events)
{
    ht_table_cell(table, "%s", peak.text);
    ht_table_cell(table, "%s", leaked.text);
    ht_table_cell(table, "%s", ht_count(events).text);
}

void ht_print_processes(FILE *out, const ht_report *report, size_t top)
{
    size_t count = report->processes.list.count, shown = top ? ht_min(top, count) : count;
    ht_print_list_heading(out, "Processes", shown, count);
    char *columns = ht_format(">peak|>%s|>%s|>pid|<program|<trace",
                              report->pass->at == HT_LAST_EVENT ? "leaked" : "held then",
                              report->pass->sample_bytes ? "events" : "calls");
    ht_table *table = ht_table_create(columns);
    free(columns);
    for (size_t i = 0; i < shown; i++) {
        const ht_process_figures *own = &report->processes.list.items[report->largest_processes[i]];
        add_figures(table, ht_bytes_within(own->peak_bytes, ht_standard_error(own->estimates.peak.bytes)),
                    ht_bytes_within(own->leaked_bytes, ht_error_of(own->leaked_variance)), own->events);
        ht_table_cell(table, "%" PRIu32, own->member->pid);
        ht_table_cell(table, "%s%s", own->member->program, remark_on(own->member));
        ht_table_cell(table, "%s", own->member->path);
    }
    add_figures(table, ht_bytes_within(report->summary.totals.peak_bytes, report->summary.errors.peak_bytes),
                ht_bytes_within(report->leaks.leaked.bytes, ht_error_of(report->leaks.leaked.bytes_variance)),
                report->summary.totals.events);
    ht_table_cell(table, "%s", "");
    ht_table_cell(table, "total");
    ht_table_cell(table, "(the peak is the highest sum at one time)");
    ht_table_finish(table, out);
}

void ht_json_member(ht_json *json, const ht_run_member *member)
{
    ht_json_uint(json, "pid", member->pid);
    ht_json_uint(json, "parent_pid", member->parent_pid);
    ht_json_string(json, "program", member->program);
    ht_json_string(json, "path", member->path);
}

void ht_json_processes(ht_json *json, const char *key, const ht_report *report)
{
    if (!report->pass->merge)
        return;
    ht_json_array(json, key);
    for (size_t i = 0; i < report->processes.list.count; i++) {
        const ht_process_figures *own = &report->processes.list.items[i];
        ht_json_object(json, NULL);
        ht_json_member(json, own->member);
        ht_json_uint(json, "peak_bytes", own->peak_bytes);
        ht_json_uint(json, "leaked_bytes", own->leaked_bytes);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}
