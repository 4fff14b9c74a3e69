
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "tools/output/findings.h"
#include "tools/output/leaks.h"
#include "tools/output/reachability.h"
#include "tools/output/report/ranking.h"
#include "tools/output/report/report.h"
#include "tools/output/spaces.h"
#include "tools/output/stack.h"
#include "tools/output/table.h"
#include "tools/support/terminal.h"

enum { THREADS_SHOWN = 4, FINDING_ROWS = 3, PROCESSES_SHOWN = 10 };

static void print_title(FILE *out, const ht_pass *pass)
{
    const ht_catalog *catalog = pass->catalog;
    char *command = ht_catalog_command(catalog);
    const char *title = command ? command : pass->name;
    size_t room = ht_room_for_names(out, strlen(" (pid 1234567)"));
    size_t length = strlen(title) > room ? room - 3 : strlen(title);
    while (length && (title[length] & 0xC0) == 0x80)
        length--;
    ht_print(out, HT_BOLD, "%.*s%s", (int)length, title, title[length] ? "..." : "");
    free(command);
    if (pass->merge)
        ht_print(out, HT_PLAIN, " (its run)\n");
    else if (catalog->recorded)
        ht_print(out, HT_PLAIN, " (pid %u)\n", catalog->process.pid);
    else
        ht_print(out, HT_PLAIN, " (%s)\n", catalog->kind);
    ht_print_selection(out, pass);
}

static void add_peak(ht_table *table, const ht_report *report)
{
    const ht_summary *summary = &report->summary;
    ht_label event = ht_count(summary->peak_event);
    HT_CELLS(table, "Peak", ht_label_of(&summary->totals, HT_PEAK_BYTES).text);
    if (!summary->peak_event)
        HT_CELLS(table, "");
    else if (report->pass->catalog->has_times && summary->last_time_ms >= 100)
        ht_table_cell(table, "at event %s, after %.1f of %.1f s", event.text,
                      (double)summary->peak_time_ms / 1000, (double)summary->last_time_ms / 1000);
    else
        ht_table_cell(table, "at event %s", event.text);
}

static void add_live(ht_table *table, const ht_report *report)
{
    const ht_figures *totals = &report->summary.totals;
    char *apart = ht_set_apart_text(&report->leaks);
    ht_table_cell(table, "Live at %s", ht_end_name(report->pass));
    HT_CELLS(table, ht_label_of(totals, HT_LIVE_BYTES).text);
    ht_table_cell(table, "in %s block%s%s%s", ht_label_of(totals, HT_LIVE_BLOCKS).text,
                  ht_plural(totals->of[HT_LIVE_BLOCKS].value),
                  !*apart                             ? ""
                  : report->leaks.leaked.blocks.value ? ", with "
                                                      : ", all set apart: ",
                  apart);
    free(apart);
}

/* Adds a row only for what happened. */
static void add_oddity(ht_table *table, const char *name, uint64_t count, const char *meaning)
{
    if (count)
        HT_CELLS(table, name, ht_count(count).text, meaning);
}

static void print_totals(FILE *out, const ht_report *report)
{
    const ht_figures *totals = &report->summary.totals;
    const ht_catalog *catalog = report->pass->catalog;
    ht_table *table = ht_table_create("<|>|<");
    add_peak(table, report);
    add_live(table, report);
    HT_CELLS(table, "Allocated", ht_label_of(totals, HT_BYTES_ALLOCATED).text);
    ht_table_cell(table, "by %s allocation%s and %s reallocation%s", ht_label_of(totals, HT_ALLOCATIONS).text,
                  ht_plural(totals->of[HT_ALLOCATIONS].value), ht_label_of(totals, HT_REALLOCATIONS).text,
                  ht_plural(totals->of[HT_REALLOCATIONS].value));
    HT_CELLS(table, "Frees", ht_label_of(totals, HT_FREES).text);
    ht_label crossing = ht_label_of(totals, HT_CROSS_THREAD_FREES);
    if (report->pass->sample_bytes)
        ht_table_cell(table, "of which %s by another thread", crossing.text);
    else
        ht_table_cell(table, "of which %s temporary and %s by another thread",
                      ht_label_of(totals, HT_TEMPORARY).text, crossing.text);
    ht_add_memory_rows(table, report->pass, &report->other_spaces);
    add_oddity(table, "Failed calls", totals->of[HT_FAILED_CALLS].value, "refused by the allocator");
    add_oddity(table, catalog->process.attached ? "Older blocks freed" : "Unknown frees",
               totals->of[HT_UNKNOWN_FREES].value,
               catalog->process.attached                        ? "allocated before the attach"
               : catalog->process.forked || report->pass->merge ? "of blocks inherited by fork, or not live"
                                                                : "of addresses that were not live");
    add_oddity(table, "Missed frees", totals->of[HT_MISSED_FREES].value,
               "a live address was handed out again");
    add_oddity(table, "Unrecorded", catalog->unrecorded, "calls that are missing from these figures");
    ht_table_finish(table, out);
}

/* In a sampled run, the calls are those that were recorded. */
static void add_process_figures(ht_table *table, const ht_figures *figures)
{
    HT_CELLS(table, ht_label_of(figures, HT_PEAK_BYTES).text, ht_label_of(figures, HT_LEAKED_BYTES).text,
             ht_label_of(figures, HT_EVENTS).text);
}

static void print_processes(FILE *out, const ht_report *report, const ht_listing *listing)
{
    size_t shown = ht_print_list_heading(out, "Processes", report->processes.count,
                                         ht_listing_top(listing, PROCESSES_SHOWN));
    ht_measure by = listing->sort == HT_LEAKED_BYTES ? HT_LEAKED_BYTES
                    : listing->sort == HT_CALLS      ? HT_EVENTS
                                                     : HT_PEAK_BYTES;
    uint32_t *order = HT_ORDER_BY(report->processes, figures.of[by].value);
    char *columns = ht_format(">peak|>%s|>%s|>pid|<program|<trace",
                              report->pass->at == HT_LAST_EVENT ? "leaked" : "held then",
                              report->pass->sample_bytes ? "events" : "calls");
    ht_table *table = ht_table_create(columns);
    for (size_t i = 0; i < shown; i++) {
        const ht_process_report *own = &report->processes.items[order[i]];
        bool replaced = own->member->successor != HT_NO_ID;
        add_process_figures(table, &own->figures);
        ht_table_cell(table, "%" PRIu32, own->member->pid);
        ht_table_cell(table, "%s%s", own->member->program,
                      own->member->forked ? (replaced ? " (forked, until exec)" : " (forked)")
                      : replaced          ? " (until exec)"
                                          : "");
        HT_CELLS(table, own->member->path);
    }
    add_process_figures(table, &report->summary.totals);
    HT_CELLS(table, "", "total", "(the peak is the highest sum at one time)");
    ht_table_finish(table, out);
    free(columns);
    free(order);
}

static const struct {
    uint64_t most;
    const char *heading;
} size_bands[] = {{16, "<=16"},      {64, "<=64"},       {256, "<=256"},    {1 << 10, "<=1K"},
                  {1 << 12, "<=4K"}, {1 << 16, "<=64K"}, {1 << 20, "<=1M"}, {UINT64_MAX, "more"}};

static void add_size_row(ht_table *table, const ht_summary *summary, bool bytes)
{
    uint64_t whole = summary->totals.of[bytes ? HT_BYTES_ALLOCATED : HT_CALLS].value;
    HT_CELLS(table, bytes ? "bytes" : "calls");
    size_t next = 0;
    for (size_t band = 0; band < HT_COUNT(size_bands); band++) {
        uint64_t part = 0;
        for (; next < summary->sizes.count && summary->sizes.items[next].most <= size_bands[band].most;
             next++)
            part += bytes ? summary->sizes.items[next].bytes_allocated : summary->sizes.items[next].calls;
        HT_CELLS(table, part ? ht_share_label(part, whole).text : "-");
    }
}

static void print_sizes(FILE *out, const ht_summary *summary)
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
    size_t shown = ht_print_list_heading(out, "Who frees whose blocks", summary->handovers.count, top);
    if (!shown)
        return;
    ht_table *table = ht_table_create(">owner|>freed by|>blocks|>bytes");
    for (const ht_handover *own = summary->handovers.items; own < summary->handovers.items + shown; own++) {
        ht_table_cell(table, "%u", own->owner);
        ht_table_cell(table, "%u", own->freed_by);
        HT_CELLS(table, ht_count_label(own->amount.blocks).text, ht_size_label(own->amount.bytes).text);
    }
    ht_table_finish(table, out);
}

static void print_threads(FILE *out, const ht_report *report, size_t top)
{
    static const ht_measure columns[] = {HT_BYTES_ALLOCATED, HT_CALLS, HT_FREES, HT_PEAK_BYTES,
                                         HT_LIVE_BYTES};
    size_t shown = ht_print_list_heading(out, "Threads", report->summary.threads.count, top);
    uint32_t *order = ht_summary_rank_threads(&report->summary, HT_BYTES_ALLOCATED);
    ht_table *table = ht_table_create(">thread|>allocated|>calls|>frees|>own peak|>live|<name");
    for (size_t i = 0; i < shown; i++) {
        const ht_thread_figures *thread = &report->summary.threads.items[order[i]];
        ht_table_cell(table, "%" PRIu64, thread->id);
        for (size_t column = 0; column < HT_COUNT(columns); column++)
            HT_CELLS(table, ht_label_of(&thread->figures, columns[column]).text);
        HT_CELLS(table, ht_catalog_thread(report->pass->catalog, (uint32_t)thread->id).name);
    }
    ht_table_finish(table, out);
    free(order);
}

/* A stripped module gets a hint only if it has a site that matters. */
static void choose_hints(const ht_report *report)
{
    ht_namer *namer = report->pass->namer;
    ht_namer_forget_shown(namer);
    for (const ht_ranking *own = report->rankings.items;
         own < report->rankings.items + report->rankings.count; own++)
        for (size_t row = 0; row < own->shown && !ht_ranking_is_slight(own, &own->sites.items[row]); row++)
            ht_namer_note_shown(namer, ht_namer_site(namer, own->sites.items[row].stack));
}

void ht_print_report(FILE *out, const ht_report *report, const ht_listing *listing)
{
    const ht_pass *pass = report->pass;
    bool overview = report->rankings.count > 1;
    print_title(out, pass);
    if (report->reachability.scans)
        ht_print_scan_totals(out, &report->reachability);
    ht_findings findings = ht_findings_of((ht_evidence){.report = report});
    if (!listing->sorted)
        ht_print_findings(out, &findings, 0, HT_FOUND_LEVELLED, ht_listing_top(listing, FINDING_ROWS), false);
    free(findings.items);
    putc('\n', out);
    print_totals(out, report);
    if (pass->merge)
        print_processes(out, report, listing);
    if (!report->has_stacks && ht_tally_stack_count(report->tally))
        ht_print(out, HT_PLAIN, "\nThis %s has no call stacks, so no site can be named.\n",
                 pass->catalog->kind);
    for (size_t i = 0; report->has_stacks && i < report->rankings.count; i++)
        if (!overview || report->rankings.items[i].shown)
            ht_print_ranking(out, &report->rankings.items[i], pass);
    ht_print_suppressions(out, &report->sorter.suppressions);
    if (overview)
        print_sizes(out, &report->summary);
    if (overview && !pass->merge && report->summary.threads.count > 1) {
        print_threads(out, report, ht_listing_top(listing, THREADS_SHOWN));
        print_handovers(out, &report->summary, ht_listing_top(listing, THREADS_SHOWN));
    }
    choose_hints(report);
}
