#include "tools/output/html/writer.h"

#include <stdlib.h>

#include "core/base/version.h"
#include "tools/analysis/sites/names.h"
#include "tools/output/replay.h"
#include "tools/output/report/ranking.h"
#include "tools/output/report/report.h"

static void write_input(ht_page_writer *writer, const ht_pass *pass)
{
    const ht_catalog *catalog = pass->catalog;
    ht_json *json = &writer->json;
    ht_json_string(json, "version", HT_VERSION);
    ht_json_string(json, "input", ht_base_name(pass->name));
    ht_json_string(json, "kind", catalog->kind);
    ht_page_own_name(writer, "command", ht_catalog_command(catalog));
    ht_json_bool(json, "recorded", catalog->recorded);
    ht_json_bool(json, "attached", catalog->process.attached);
    ht_json_uint(json, "sample_bytes", pass->sample_bytes);
    ht_json_bool(json, "complete", ht_catalog_complete(catalog));
    ht_json_caveats(json, &pass->caveats, NULL);
    ht_page_own_name(writer, "selection", ht_selection_text(pass));
    ht_json_string(json, "end_name", ht_end_name(pass));
    ht_json_uint_or_null(json, "at", ht_pass_has_moment(pass), pass->at);
    ht_json_uint(json, "duration_ms", pass->last_ms);
}

static void write_counts(ht_page_writer *writer, const ht_totals *totals, const ht_totals *errors,
                         const ht_leaks *leaks)
{
    ht_json *json = &writer->json;
    HT_PAGE_ERRORS(writer, {"allocations", errors->allocations}, {"frees", errors->frees},
                   {"cross_thread_frees", errors->cross_thread_frees},
                   {"bytes_allocated", errors->bytes_allocated}, {"peak_bytes", errors->peak_bytes},
                   {"live_bytes", errors->live_bytes}, {"live_blocks", errors->live_blocks},
                   {"leaked_bytes", ht_error_of(leaks ? leaks->leaked.bytes_variance : 0)});
    ht_json_uint(json, "allocations", totals->allocations);
    ht_json_uint(json, "frees", totals->frees);
    ht_json_uint(json, "cross_thread_frees", totals->cross_thread_frees);
    ht_json_uint(json, "bytes_allocated", totals->bytes_allocated);
    ht_json_uint(json, "peak_bytes", totals->peak_bytes);
    ht_json_uint(json, "live_bytes", totals->live_bytes);
}

static void write_totals(ht_page_writer *writer, const ht_report *report)
{
    ht_json *json = &writer->json;
    const ht_totals *totals = &report->summary.totals;
    ht_json_object(json, "totals");
    write_counts(writer, totals, &report->summary.errors, &report->leaks);
    ht_json_uint(json, "events", totals->events);
    ht_json_uint(json, "failed", totals->failed);
    ht_json_uint(json, "unknown_frees", totals->unknown_frees);
    ht_json_uint(json, "peak_event", totals->peak_event);
    ht_json_uint(json, "live_blocks", totals->live_blocks);
    ht_json_uint(json, "temporary", report->summary.temporary);
    ht_json_uint(json, "leaked_bytes", report->leaks.leaked.bytes);
    ht_json_uint(json, "runtime_bytes", report->leaks.runtime.bytes);
    ht_json_uint(json, "exec_bytes", report->leaks.replaced.bytes);
    ht_json_uint(json, "suppressed_bytes", report->leaks.suppressed.bytes);
    ht_json_end_object(json);
}

static void write_threads(ht_page_writer *writer, const ht_report *report)
{
    ht_json *json = &writer->json;
    ht_json_uint(json, "thread_count", report->summary.threads.count);
    ht_json_array(json, "threads");
    for (uint32_t place = 0; place < writer->limits.threads; place++) {
        const ht_thread_figures *figures = &report->summary.threads.items[writer->page->thread_order[place]];
        ht_thread thread = ht_catalog_thread(report->pass->catalog, figures->id);
        ht_json_object(json, NULL);
        ht_json_uint(json, "id", figures->id);
        ht_json_uint(json, "kernel_id", thread.kernel_id);
        ht_json_string(json, "name", thread.name);
        write_counts(writer, &figures->totals, &figures->errors, NULL);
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

static void write_heaps(ht_json *json, const ht_page_data *page)
{
    char words[160];
    ht_text text = ht_text_in(words, sizeof words);
    ht_heap_options_describe(&page->timeline.replay.heap, &text);
    ht_json_string(json, "heap", words);
    ht_json_bool(json, "heap_is_chosen", ht_page_heap_is_chosen(&page->timeline.replay.heap));
    write_replay(json, "replay", &page->timeline.replay);
    ht_json_uint(json, "best_policy", page->policies.best);
    ht_json_array(json, "policies");
    for (size_t i = 0; i < page->policies.results.count; i++)
        write_replay(json, NULL, &page->policies.results.items[i]);
    ht_json_end_array(json);
}

void ht_page_summary(ht_page_writer *writer, const ht_listing *listing)
{
    const ht_report *report = &writer->page->report;
    write_input(writer, report->pass);
    write_totals(writer, report);
    write_threads(writer, report);
    ht_json_sizes(&writer->json, &report->summary);
    ht_json_uint_or_null(&writer->json, "sort", listing->sorted, listing->sort);
    ht_json_uint_or_null(&writer->json, "top", listing->has_top, listing->top);
    if (!report->pass->merge)
        write_heaps(&writer->json, writer->page);
}
