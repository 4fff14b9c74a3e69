#include "tools/output/html/writer.h"

#include <stdlib.h>

#include "core/base/version.h"
#include "tools/analysis/sites/names.h"
#include "tools/output/replay.h"
#include "tools/output/report/ranking.h"
#include "tools/output/report/report.h"

static void write_input(ht_html_writer *writer, const ht_pass *pass)
{
    const ht_catalog *catalog = pass->catalog;
    ht_json *json = &writer->json;
    ht_json_string(json, "version", HT_VERSION);
    ht_json_string(json, "input", ht_base_name(pass->name));
    ht_json_string(json, "kind", catalog->kind);
    ht_html_own_name(writer, "command", ht_catalog_command(catalog));
    ht_json_bool(json, "recorded", catalog->recorded);
    ht_json_bool(json, "attached", catalog->process.attached);
    ht_json_uint(json, "sample_bytes", pass->sample_bytes);
    ht_json_bool(json, "complete", ht_catalog_complete(catalog));
    ht_json_caveats(json, &pass->caveats, NULL);
    ht_html_own_name(writer, "selection", ht_selection_text(pass));
    ht_json_string(json, "end_name", ht_end_name(pass));
    ht_json_uint_or_null(json, "at", ht_pass_has_moment(pass), pass->at);
    ht_json_uint(json, "duration_ms", pass->last_ms);
}

static void write_totals(ht_html_writer *writer, const ht_report *report)
{
    ht_json *json = &writer->json;
    ht_json_object(json, "totals");
    ht_html_figures(writer, &report->summary.totals, ht_measures_shown_in(HT_IN_SITES | HT_IN_THREADS));
    ht_json_uint(json, "peak_event", report->summary.peak_event);
    ht_json_uint(json, "runtime_bytes", report->leaks.runtime.bytes.value);
    ht_json_uint(json, "exec_bytes", report->leaks.replaced.bytes.value);
    ht_json_uint(json, "suppressed_bytes", report->leaks.suppressed.bytes.value);
    ht_json_end_object(json);
}

static void write_threads(ht_html_writer *writer, const ht_report *report)
{
    ht_json *json = &writer->json;
    ht_json_uint(json, "thread_count", report->summary.threads.count);
    ht_json_array(json, "threads");
    for (uint32_t place = 0; place < writer->limits.threads; place++) {
        const ht_thread_figures *figures = &report->summary.threads.items[writer->page->thread_order[place]];
        ht_thread thread = ht_catalog_thread(report->pass->catalog, (uint32_t)figures->id);
        ht_json_object(json, NULL);
        ht_json_uint(json, "id", figures->id);
        ht_json_uint(json, "kernel_id", thread.kernel_id);
        ht_json_string(json, "name", thread.name);
        ht_html_figures(writer, &figures->figures, ht_measures_shown_in(HT_IN_THREADS));
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

static void write_replay(ht_json *json, const char *key, const ht_replay *replay)
{
    ht_json_object(json, key);
    ht_json_replay(json, replay);
    ht_json_end_object(json);
}

static void write_heaps(ht_json *json, const ht_html_data *page)
{
    char words[160];
    ht_text text = ht_text_in(words, sizeof words);
    ht_heap_options_describe(&page->timeline.replay.heap, &text);
    ht_json_string(json, "heap", words);
    ht_json_bool(json, "heap_is_chosen", ht_html_heap_is_chosen(&page->timeline.replay.heap));
    write_replay(json, "replay", &page->timeline.replay);
    ht_json_uint(json, "best_policy", page->policies.best);
    ht_json_array(json, "policies");
    for (size_t i = 0; i < page->policies.results.count; i++)
        write_replay(json, NULL, &page->policies.results.items[i]);
    ht_json_end_array(json);
}

void ht_html_summary(ht_html_writer *writer, const ht_listing *listing)
{
    const ht_report *report = &writer->page->report;
    write_input(writer, report->pass);
    write_totals(writer, report);
    write_threads(writer, report);
    ht_json_sizes(&writer->json, &report->summary);
    ht_json_string(&writer->json, "sort", listing->sorted ? ht_measures[listing->sort].key : NULL);
    ht_json_uint_or_null(&writer->json, "top", listing->has_top, listing->top);
    if (!report->pass->merge)
        write_heaps(&writer->json, writer->page);
}
