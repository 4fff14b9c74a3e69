#include "tools/output/report/report.h"

#include <stdlib.h>

#include "tools/output/spaces.h"
#include "tools/output/stack.h"

static void print_totals(ht_json *json, const ht_totals *totals, const ht_totals *errors)
{
    ht_json_uint(json, "events", totals->events);
    ht_json_uint(json, "allocations", totals->allocations);
    ht_json_uint(json, "reallocations", totals->reallocations);
    ht_json_uint(json, "frees", totals->frees);
    ht_json_uint(json, "failed", totals->failed);
    ht_json_uint(json, "unknown_frees", totals->unknown_frees);
    ht_json_uint(json, "missed_frees", totals->missed_frees);
    ht_json_uint(json, "cross_thread_frees", totals->cross_thread_frees);
    ht_json_uint(json, "bytes_allocated", totals->bytes_allocated);
    ht_json_uint(json, "peak_bytes", totals->peak_bytes);
    ht_json_uint(json, "peak_event", totals->peak_event);
    ht_json_uint(json, "live_bytes", totals->live_bytes);
    ht_json_uint(json, "live_blocks", totals->live_blocks);
    ht_json_uint(json, "calls_error", ht_calls_error(errors));
    ht_json_uint(json, "allocated_error_bytes", errors->bytes_allocated);
    ht_json_uint(json, "peak_error_bytes", errors->peak_bytes);
    ht_json_uint(json, "live_error_bytes", errors->live_bytes);
}

static void print_threads(ht_json *json, const ht_report *report)
{
    ht_json_array(json, "threads");
    for (size_t i = 0; i < report->summary.threads.count; i++) {
        const ht_thread_figures *figures = &report->summary.threads.items[i];
        ht_thread thread = ht_catalog_thread(report->pass->catalog, figures->id);
        ht_json_object(json, NULL);
        ht_json_uint(json, "id", ht_thread_number(&thread));
        if (thread.pid)
            ht_json_uint(json, "pid", thread.pid);
        ht_json_uint_or_null(json, "kernel_id", thread.kernel_id, thread.kernel_id);
        ht_json_string(json, "name", thread.name[0] ? thread.name : NULL);
        print_totals(json, &figures->totals, &figures->errors);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

static void print_handovers(ht_json *json, const ht_report *report)
{
    const ht_summary *summary = &report->summary;
    ht_json_array(json, "handovers");
    for (size_t i = 0; i < summary->handovers.count; i++) {
        const ht_handover *handover = &summary->handovers.items[i];
        ht_json_object(json, NULL);
        ht_thread owner = ht_catalog_thread(report->pass->catalog, handover->owner);
        ht_thread freer = ht_catalog_thread(report->pass->catalog, handover->freed_by);
        if (owner.pid)
            ht_json_uint(json, "pid", owner.pid);
        ht_json_uint(json, "owner", ht_thread_number(&owner));
        ht_json_uint(json, "freed_by", ht_thread_number(&freer));
        ht_json_uint(json, "blocks", handover->blocks);
        ht_json_uint(json, "bytes", handover->bytes);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

void ht_json_sizes(ht_json *json, const ht_summary *summary)
{
    ht_json_array(json, "sizes");
    for (size_t i = 0; i < summary->sizes.count; i++) {
        const ht_size_class *sizes = &summary->sizes.items[i];
        ht_json_object(json, NULL);
        ht_json_uint(json, "min", sizes->least);
        ht_json_uint(json, "max", sizes->most);
        ht_json_uint(json, "calls", sizes->calls);
        ht_json_uint(json, "bytes_allocated", sizes->bytes_allocated);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

void ht_json_leaks(ht_json *json, const ht_report *report)
{
    ht_json_uint(json, "leaked_bytes", report->leaks.leaked.bytes);
    ht_json_uint(json, "runtime_bytes", report->leaks.runtime.bytes);
    ht_json_uint(json, "suppressed_bytes", report->leaks.suppressed.bytes);
    if (report->pass->merge)
        ht_json_uint(json, "exec_bytes", report->leaks.replaced.bytes);
    ht_json_array(json, "suppressions");
    for (size_t i = 0; i < report->sorter.suppressions.count; i++) {
        const ht_suppression *suppression = &report->sorter.suppressions.items[i];
        ht_json_object(json, NULL);
        ht_json_string(json, "pattern", suppression->pattern);
        ht_json_string(json, "file", suppression->file);
        ht_json_uint(json, "line", suppression->line);
        ht_json_uint(json, "blocks", suppression->hidden.blocks);
        ht_json_uint(json, "bytes", suppression->hidden.bytes);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

static void print_figures(ht_json *json, const ht_figures *figures)
{
    ht_json_uint(json, "allocations", figures->allocations);
    ht_json_uint(json, "reallocations", figures->reallocations);
    ht_json_uint(json, "bytes_allocated", figures->bytes_allocated);
    ht_json_uint(json, "peak_bytes", figures->peak_bytes);
    ht_json_uint(json, "live_bytes", figures->live_bytes);
    ht_json_uint(json, "live_blocks", figures->live_blocks);
    ht_json_uint(json, "leaked_bytes", figures->leaked_bytes);
}

void ht_json_figures(ht_json *json, const ht_figures *figures)
{
    print_figures(json, figures);
    ht_json_uint(json, "temporary", figures->temporary);
}

void ht_json_figures_within(ht_json *json, const ht_figures *figures, bool sampled)
{
    print_figures(json, figures);
    ht_json_uint_or_null(json, "temporary", !sampled, figures->temporary);
    ht_json_uint(json, "calls_error", ht_error_of(figures->variances.calls));
    ht_json_uint(json, "allocated_error_bytes", ht_error_of(figures->variances.bytes_allocated));
    ht_json_uint(json, "peak_error_bytes", ht_error_of(figures->variances.peak_bytes));
    ht_json_uint(json, "live_error_bytes", ht_error_of(figures->variances.live_bytes));
}

void ht_json_sites(ht_json *json, const ht_ranking *ranking, ht_namer *namer)
{
    ht_json_array(json, "sites");
    for (size_t i = 0; i < ranking->rows.count; i++) {
        ht_json_object(json, NULL);
        ht_json_figures_within(json, &ranking->rows.items[i].site.figures,
                               ht_namer_catalog(namer)->process.sample_bytes);
        ht_json_stack(json, namer, ranking->rows.items[i].site.stack);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
    ht_json_bool(json, "more_sites", ranking->other_sites);
}

void ht_json_report(ht_json *json, const ht_report *report)
{
    ht_json_answer(json, report->pass);
    ht_json_bool(json, "clean_exit", report->pass->catalog->clean_exit);
    ht_json_uint(json, "unrecorded", report->pass->catalog->unrecorded);
    print_totals(json, &report->summary.totals, &report->summary.errors);
    ht_json_uint_or_null(json, "temporary", !report->pass->sample_bytes, report->summary.temporary);
    ht_json_memory(json, report->pass->catalog);
    ht_json_leaks(json, report);
    ht_json_sizes(json, &report->summary);
    print_threads(json, report);
    print_handovers(json, report);
    ht_json_processes(json, "processes", report);
    ht_json_sites(json, report->rankings.items, report->pass->namer);
    ht_json_end_object(json);
}
