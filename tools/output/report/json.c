#include "tools/output/report/report.h"

#include <stdlib.h>

#include "tools/output/reachability.h"
#include "tools/output/spaces.h"
#include "tools/output/stack.h"

void ht_json_figures(ht_json *json, const ht_figures *figures, unsigned shown_in, bool sampled)
{
    for (ht_measure measure = 0; measure < HT_MEASURE_COUNT; measure++)
        if (ht_measures[measure].shown_in & shown_in)
            ht_json_uint_or_null(json, ht_measures[measure].key,
                                 !sampled || !ht_measures[measure].needs_every_block,
                                 figures->of[measure].value);
    for (ht_measure measure = 0; measure < HT_MEASURE_COUNT; measure++)
        if (ht_measures[measure].error_key)
            ht_json_uint(json, ht_measures[measure].error_key, ht_standard_error_of(figures->of[measure]));
}

static void print_threads(ht_json *json, const ht_report *report)
{
    ht_json_array(json, "threads");
    for (size_t i = 0; i < report->summary.threads.count; i++) {
        const ht_thread_figures *figures = &report->summary.threads.items[i];
        ht_thread thread = ht_catalog_thread(report->pass->catalog, (uint32_t)figures->id);
        ht_json_object(json, NULL);
        ht_json_uint(json, "id", ht_thread_number(&thread));
        if (thread.pid)
            ht_json_uint(json, "pid", thread.pid);
        ht_json_uint_or_null(json, "kernel_id", thread.kernel_id, thread.kernel_id);
        ht_json_string(json, "name", thread.name[0] ? thread.name : NULL);
        ht_json_figures(json, &figures->figures, HT_IN_THREADS, report->pass->sample_bytes);
        ht_json_uint(json, "peak_event", figures->peak_event);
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
        ht_json_uint(json, "blocks", handover->amount.blocks.value);
        ht_json_uint(json, "bytes", handover->amount.bytes.value);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

static void print_failures(ht_json *json, const ht_report *report)
{
    ht_json_array(json, "failed_sites");
    for (size_t i = 0; i < report->summary.failures.count; i++) {
        const ht_failed_site *site = &report->summary.failures.items[i];
        ht_json_object(json, NULL);
        ht_json_uint(json, "failed", site->calls);
        ht_json_uint(json, "event", site->event);
        ht_json_string(json, "op", ht_op_name(site->op));
        ht_json_uint(json, "size", site->size);
        ht_json_stack(json, report->pass->namer, (uint32_t)site->stack);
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

void ht_json_set_apart(ht_json *json, const ht_report *report)
{

    ht_json_uint(json, "runtime_bytes", report->leaks.runtime.bytes.value);
    ht_json_uint(json, "suppressed_bytes", report->leaks.suppressed.bytes.value);
    if (report->pass->merge)
        ht_json_uint(json, "exec_bytes", report->leaks.replaced.bytes.value);
    ht_json_array(json, "suppressions");
    for (size_t i = 0; i < report->sorter.suppressions.count; i++) {
        const ht_suppression *suppression = &report->sorter.suppressions.items[i];
        ht_json_object(json, NULL);
        ht_json_string(json, "pattern", suppression->pattern);
        ht_json_string(json, "file", suppression->file);
        ht_json_uint(json, "line", suppression->line);
        ht_json_uint(json, "blocks", suppression->hidden.blocks.value);
        ht_json_uint(json, "bytes", suppression->hidden.bytes.value);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

void ht_json_sites(ht_json *json, const ht_ranking *ranking, ht_namer *namer)
{
    ht_json_array(json, "sites");
    for (size_t i = 0; i < ranking->shown; i++) {
        ht_figures figures = ht_stacks_figures(ranking->sites.items[i].stacks);
        ht_json_object(json, NULL);
        ht_json_figures(json, &figures, HT_IN_SITES, ht_namer_catalog(namer)->process.sample_bytes);
        ht_json_stack(json, namer, ranking->sites.items[i].stack);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
    ht_json_bool(json, "more_sites", ranking->shown < ranking->sites.count);
}

void ht_json_member(ht_json *json, const ht_run_member *member)
{
    ht_json_uint(json, "pid", member->pid);
    ht_json_uint(json, "parent_pid", member->parent_pid);
    ht_json_string(json, "program", member->program);
    ht_json_string(json, "path", member->path);
}

void ht_json_processes(ht_json *json, const ht_report *report)
{
    if (!report->pass->merge)
        return;
    ht_json_array(json, "processes");
    for (size_t i = 0; i < report->processes.count; i++) {
        const ht_process_report *own = &report->processes.items[i];
        ht_json_object(json, NULL);
        ht_json_member(json, own->member);
        ht_json_uint(json, "peak_bytes", own->figures.of[HT_PEAK_BYTES].value);
        ht_json_uint(json, "leaked_bytes", own->figures.of[HT_LEAKED_BYTES].value);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

void ht_json_report(ht_json *json, const ht_report *report)
{
    ht_json_answer(json, report->pass);
    ht_json_bool(json, "clean_exit", report->pass->catalog->clean_exit);
    ht_json_uint(json, "unrecorded", report->pass->catalog->unrecorded);
    ht_json_figures(json, &report->summary.totals, HT_IN_SITES | HT_IN_THREADS, report->pass->sample_bytes);
    ht_json_uint(json, "peak_event", report->summary.peak_event);
    ht_json_uint_or_null(json, "growth_bytes", report->growth.confidence != HT_GROWTH_UNJUDGED,
                         report->growth.gained.value);
    ht_json_scan_totals(json, &report->reachability);
    print_failures(json, report);
    ht_json_memory(json, report->pass->catalog);
    ht_json_set_apart(json, report);
    ht_json_sizes(json, &report->summary);
    print_threads(json, report);
    print_handovers(json, report);
    ht_json_processes(json, report);
    ht_json_sites(json, report->rankings.items, report->pass->namer);
    ht_json_end_object(json);
}
