#include "tools/output/html/writer.h"

#include "tools/output/report/report.h"

static void write_processes(ht_page_writer *writer, const ht_report *report)
{
    ht_json *json = &writer->json;
    ht_json_uint(json, "process_count", report->processes.count);
    ht_json_array(json, "processes");
    for (size_t i = 0; i < ht_min(report->processes.count, writer->limits.processes); i++) {
        const ht_process_report *own = &report->processes.items[writer->page->process_order[i]];
        ht_json_object(json, NULL);
        ht_json_member(json, own->member);
        ht_json_bool(json, "replaced", own->member->successor != HT_NO_ID);
        ht_json_uint(json, "start_ms", own->member->start_ms - report->pass->run.members.items[0].start_ms);
        ht_page_figures(writer, &own->figures,
                        HT_BIT(HT_PEAK_BYTES) | HT_BIT(HT_LEAKED_BYTES) | HT_BIT(HT_EVENTS));
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

void ht_page_run(ht_page_writer *writer)
{
    const ht_run_timeline *timeline = &writer->page->run;
    ht_json *json = &writer->json;
    ht_json_object(json, "run");
    ht_json_uint(json, "start_ms", timeline->start_ms);
    ht_json_uint(json, "column_ms", timeline->column_ms);
    ht_json_array(json, "programs");
    for (size_t i = 0; i < timeline->program_count; i++)
        ht_json_string(json, NULL, timeline->programs[i]);
    ht_json_end_array(json);
    ht_json_array(json, "columns");
    for (size_t at = 0; at < timeline->columns.count; at++) {
        ht_json_array(json, NULL);
        for (size_t i = 0; i <= timeline->program_count; i++)
            ht_json_uint(json, NULL, timeline->columns.items[at].live_bytes[i]);
        ht_json_end_array(json);
    }
    ht_json_end_array(json);
    write_processes(writer, &writer->page->report);
    ht_json_end_object(json);
}
