#include "tools/output/report/report.h"

#include <inttypes.h>
#include <stdlib.h>

#include "tools/output/report/ranking.h"
#include "tools/output/spaces.h"
#include "tools/support/terminal.h"

static void add_peak(ht_table *table, const ht_report *report)
{
    const ht_summary *summary = &report->summary;
    ht_label event = ht_count(summary->totals.peak_event);
    ht_table_cell(table, "Peak");
    ht_table_cell(table, "%s", ht_bytes_within(summary->totals.peak_bytes, summary->errors.peak_bytes).text);
    if (!summary->totals.peak_event)
        ht_table_cell(table, "%s", "");
    else if (report->pass->catalog->has_times && summary->last_time_ms >= 100)
        ht_table_cell(table, "at event %s, after %.1f of %.1f s", event.text,
                      (double)summary->peak_time_ms / 1000, (double)summary->last_time_ms / 1000);
    else
        ht_table_cell(table, "at event %s", event.text);
}

static void add_live(ht_table *table, const ht_report *report, const char *end)
{
    const ht_totals *totals = &report->summary.totals, *errors = &report->summary.errors;
    char *apart = ht_set_apart_text(&report->leaks);
    ht_table_cell(table, "Live at %s", end);
    ht_table_cell(table, "%s", ht_bytes_within(totals->live_bytes, errors->live_bytes).text);
    ht_table_cell(table, "in %s block%s%s%s", ht_count_within(totals->live_blocks, errors->live_blocks).text,
                  ht_plural(totals->live_blocks),
                  !*apart                       ? ""
                  : report->leaks.leaked.blocks ? ", with "
                                                : ", all set apart: ",
                  apart);
    free(apart);
}

/* Adds a row only for what happened. */
static void add_oddity(ht_table *table, const char *name, uint64_t count, const char *meaning)
{
    if (!count)
        return;
    ht_table_cell(table, "%s", name);
    ht_table_cell(table, "%s", ht_count(count).text);
    ht_table_cell(table, "%s", meaning);
}

void ht_print_totals(FILE *out, const ht_report *report)
{
    const ht_totals *totals = &report->summary.totals, *errors = &report->summary.errors;
    ht_table *table = ht_table_create("<|>|<");
    add_peak(table, report);
    add_live(table, report, ht_end_name(report->pass));
    ht_table_cell(table, "Allocated");
    ht_table_cell(table, "%s", ht_bytes_within(totals->bytes_allocated, errors->bytes_allocated).text);
    ht_table_cell(
        table, "by %s allocation%s and %s reallocation%s",
        ht_count_within(totals->allocations, errors->allocations).text, ht_plural(totals->allocations),
        ht_count_within(totals->reallocations, errors->reallocations).text, ht_plural(totals->reallocations));
    ht_table_cell(table, "Frees");
    ht_table_cell(table, "%s", ht_count_within(totals->frees, errors->frees).text);
    ht_label crossing = ht_count_within(totals->cross_thread_frees, errors->cross_thread_frees);
    if (report->pass->sample_bytes)
        ht_table_cell(table, "of which %s by another thread", crossing.text);
    else
        ht_table_cell(table, "of which %s temporary and %s by another thread",
                      ht_count(report->summary.temporary).text, crossing.text);
    ht_add_memory_rows(table, report->pass, &report->other_spaces);
    add_oddity(table, "Failed calls", totals->failed, "refused by the allocator");
    if (report->pass->catalog->process.attached)
        add_oddity(table, "Older blocks freed", totals->unknown_frees, "allocated before the attach");
    else
        add_oddity(table, "Unknown frees", totals->unknown_frees,
                   report->pass->catalog->process.forked || report->pass->merge
                       ? "of blocks inherited by fork, or not live"
                       : "of addresses that were not live");
    add_oddity(table, "Missed frees", totals->missed_frees, "a live address was handed out again");
    add_oddity(table, "Unrecorded", report->pass->catalog->unrecorded,
               "calls that are missing from these figures");
    ht_table_finish(table, out);
}

static const struct {
    uint64_t most;
    const char *heading;
} size_bands[] = {{16, "<=16"},      {64, "<=64"},       {256, "<=256"},    {1 << 10, "<=1K"},
                  {1 << 12, "<=4K"}, {1 << 16, "<=64K"}, {1 << 20, "<=1M"}, {UINT64_MAX, "more"}};

static void add_size_row(ht_table *table, const ht_summary *summary, bool bytes)
{
    const ht_totals *totals = &summary->totals;
    uint64_t whole = bytes ? totals->bytes_allocated : totals->allocations + totals->reallocations;
    ht_table_cell(table, "%s", bytes ? "bytes" : "calls");
    size_t next = 0;
    for (size_t band = 0; band < HT_COUNT(size_bands); band++) {
        uint64_t part = 0;
        for (; next < summary->sizes.count && summary->sizes.items[next].most <= size_bands[band].most;
             next++)
            part += bytes ? summary->sizes.items[next].bytes_allocated : summary->sizes.items[next].calls;
        ht_table_cell(table, "%s", part ? ht_share_label(part, whole).text : "-");
    }
}

void ht_print_sizes(FILE *out, const ht_summary *summary)
{
    if (!summary->sizes.count)
        return;
    char columns[128];
    ht_text text = ht_text_in(columns, sizeof columns);
    ht_text_printf(&text, "<");
    for (size_t band = 0; band < HT_COUNT(size_bands); band++)
        ht_text_printf(&text, "|>%s", size_bands[band].heading);
    ht_print(out, HT_BOLD, "\nSizes\n");
    ht_table *table = ht_table_create(columns);
    add_size_row(table, summary, false);
    add_size_row(table, summary, true);
    ht_table_finish(table, out);
}

static void print_handovers(FILE *out, const ht_summary *summary, size_t top)
{
    size_t count = summary->handovers.count;
    size_t shown = top ? ht_min(top, count) : count;
    if (!count)
        return;
    ht_print_list_heading(out, "Who frees whose blocks", shown, count);
    ht_table *table = ht_table_create(">owner|>freed by|>blocks|>bytes");
    for (size_t i = 0; i < shown; i++) {
        const ht_handover *handover = &summary->handovers.items[i];
        ht_table_cell(table, "%u", handover->owner);
        ht_table_cell(table, "%u", handover->freed_by);
        ht_table_cell(table, "%s",
                      ht_count_within(handover->blocks, ht_standard_error(handover->variance.blocks)).text);
        ht_table_cell(table, "%s",
                      ht_bytes_within(handover->bytes, ht_standard_error(handover->variance.bytes)).text);
    }
    ht_table_finish(table, out);
}

static void print_busiest_threads(FILE *out, const ht_report *report, size_t top)
{
    size_t count = report->summary.threads.count;
    size_t shown = top ? ht_min(top, count) : count;
    ht_print_list_heading(out, "Threads", shown, count);
    ht_table *table = ht_table_create(">thread|>allocated|>calls|>frees|>own peak|>live|<name");
    for (size_t i = 0; i < shown; i++) {
        const ht_thread_figures *thread = &report->summary.threads.items[report->busiest_threads[i]];
        const ht_totals *totals = &thread->totals, *errors = &thread->errors;
        ht_table_cell(table, "%u", thread->id);
        ht_table_cell(table, "%s", ht_bytes_within(totals->bytes_allocated, errors->bytes_allocated).text);
        ht_table_cell(
            table, "%s",
            ht_count_within(totals->allocations + totals->reallocations, ht_calls_error(errors)).text);
        ht_table_cell(table, "%s", ht_count_within(totals->frees, errors->frees).text);
        ht_table_cell(table, "%s", ht_bytes_within(totals->peak_bytes, errors->peak_bytes).text);
        ht_table_cell(table, "%s", ht_bytes_within(totals->live_bytes, errors->live_bytes).text);
        ht_table_cell(table, "%s", ht_catalog_thread(report->pass->catalog, thread->id).name);
    }
    ht_table_finish(table, out);
}

void ht_print_threads(FILE *out, const ht_report *report, size_t top)
{
    if (report->summary.threads.count > 1)
        print_busiest_threads(out, report, top);
    print_handovers(out, &report->summary, top);
}
