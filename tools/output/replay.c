#include "tools/output/replay.h"

#include <inttypes.h>

#include "core/base/units.h"
#include "tools/output/table.h"
#include "tools/support/terminal.h"

void ht_json_replay(ht_json *json, const ht_replay *replay)
{
    const ht_heap_figures *figures = &replay->figures;
    ht_json_string(json, "policy", ht_policy_name(replay->heap.policy));
    ht_json_uint(json, "footprint", figures->footprint);
    ht_json_uint(json, "peak_bytes", replay->peak_bytes);
    ht_json_uint(json, "failures", figures->failures);
    ht_json_uint_or_null(json, "first_failure", figures->first_failure, figures->first_failure);
    ht_json_uint(json, "holes", figures->holes);
    ht_json_uint(json, "largest_hole", figures->largest_hole);
}

void ht_json_verdict(ht_json *json, const ht_verdict *verdict)
{
    bool checked = verdict->event != HT_NOTHING_CHECKED;
    if (checked)
        ht_json_bool(json, "verified", !verdict->differing);
    else
        ht_json_null(json, "verified");
    ht_json_uint(json, "verified_events", checked ? verdict->event : 0);
    ht_json_string(json, "mismatch", verdict->differing);
}

static void print_heading(FILE *out, const char *name, const ht_replay *replay, uint64_t events)
{
    char words[128];
    ht_text heap = ht_text_in(words, sizeof words);
    ht_heap_options_describe(&replay->heap, &heap);
    if (replay->event == events)
        ht_print(out, HT_BOLD, "%s: %s event%s, %s\n\n", name, ht_count(events).text, ht_plural(events),
                 words);
    else
        ht_print(out, HT_BOLD, "%s: after event %" PRIu64 " of %s, %s\n\n", name, replay->event,
                 ht_count(events).text, words);
}

static void start_row(ht_table *table, const char *title, ht_label value)
{
    HT_CELLS(table, title, value.text);
}

void ht_print_replay(FILE *out, const char *name, const ht_replay *replay, uint64_t events)
{
    const ht_heap_figures *figures = &replay->figures;
    print_heading(out, name, replay, events);
    ht_table *table = ht_table_create("<|>|<");
    start_row(table, "footprint", ht_bytes(figures->footprint));
    if (replay->peak_bytes && !figures->failures)
        ht_table_cell(table, "%.2f times the peak", (double)figures->footprint / (double)replay->peak_bytes);
    else
        HT_CELLS(table, figures->failures ? "of the calls that fit" : "");
    start_row(table, "peak", ht_bytes(replay->peak_bytes));
    HT_CELLS(table, "live at once, as requested");
    start_row(table, "live", ht_bytes(replay->live_bytes));
    ht_table_cell(table, "in %s block%s", ht_count(replay->live_blocks).text, ht_plural(replay->live_blocks));
    start_row(table, "free", ht_bytes(figures->free_bytes));
    ht_table_cell(table, "in %s hole%s", ht_count(figures->holes).text, ht_plural(figures->holes));
    start_row(table, "largest hole", ht_bytes(figures->largest_hole));
    HT_CELLS(table, "");
    start_row(table, "failures", ht_count(figures->failures));
    if (figures->failures)
        ht_table_cell(table, "the first is event %" PRIu64, figures->first_failure);
    else
        HT_CELLS(table, "");
    ht_table_finish(table, out);
}

void ht_print_verdict(FILE *out, const ht_verdict *verdict, uint64_t events)
{
    if (verdict->differing)
        ht_print(out, HT_BAD,
                 "Not verified: after event %" PRIu64 " the live mirror's %s was %" PRIu64
                 ", but the replay's is %" PRIu64 ".\n",
                 verdict->event, verdict->differing, verdict->recorded, verdict->replayed);
    else if (verdict->event == HT_NOTHING_CHECKED)
        ht_print(
            out, HT_PLAIN,
            "Nothing could be checked: the trace ends before the live mirror first wrote its figures.\n");
    else if (verdict->event == events)
        ht_print(out, HT_GOOD, "Verified: every placement and figure agrees with the live mirror.\n");
    else
        ht_print(out, HT_GOOD,
                 "Verified up to event %" PRIu64
                 ", where the live mirror last wrote its figures; the %s after it "
                 "cannot be checked.\n",
                 verdict->event, ht_count(events - verdict->event).text);
}
