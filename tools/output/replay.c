#include "tools/output/replay.h"

#include <inttypes.h>
#include <stdlib.h>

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

static void print_call(FILE *out, ht_namer *namer, const ht_failure *failure)
{
    const ht_call *call = &failure->call;
    ht_print(out, HT_BAD, "The first failure is event %" PRIu64, failure->event);
    ht_print(out, HT_PLAIN, ": %s %s %s byte%s", ht_op_name(call->op), call->op == HT_REALLOC ? "to" : "of",
             ht_count(call->size).text, ht_plural(call->size));
    if (call->alignment)
        ht_print(out, HT_PLAIN, ", aligned to %" PRIu64 ",", call->alignment);
    ht_print(out, HT_PLAIN, " in thread %" PRIu32 ".\n", call->thread);
    if (call->stack != HT_NO_STACK)
        ht_print_short_stack(out, namer, call->stack, 2, HT_SHORT_STACK_CALLERS);
}

static void print_cause(FILE *out, const ht_failure *failure)
{
    const ht_heap_figures *figures = &failure->figures;
    ht_print(out, HT_PLAIN, "The heap had %s byte%s free", ht_count(figures->free_bytes).text,
             ht_plural(figures->free_bytes));
    if (figures->holes > 1)
        ht_print(out, HT_PLAIN, " in %s holes, and the largest hole had %s", ht_count(figures->holes).text,
                 ht_count(figures->largest_hole).text);
    else if (figures->holes)
        ht_print(out, HT_PLAIN, ", all in its largest hole");
    static const char *const conclusions[] = {
        [HT_HEAP_FULL] = "It is full: the call would not fit even if all free bytes lay together.",
        [HT_HEAP_FRAGMENTED] = "It is fragmented: enough bytes are free, but not in one piece.",
        [HT_HEAP_OVERHEAD] =
            "That hole falls short once the allocator adds its header, alignment and rounding.",
    };
    if (failure->refusal)
        ht_print(out, HT_PLAIN, ".\nThat hole could hold the block, but the allocator passes it over: %s.\n",
                 failure->refusal);
    else
        ht_print(out, HT_PLAIN, ".\n%s\n", conclusions[failure->cause]);
}

static void print_wall(FILE *out, ht_namer *namer, const ht_wall *wall)
{
    ht_print(out, HT_PLAIN, "\n%s block%s %s holes of %s and %s bytes apart:\n",
             ht_count(wall->block_count).text, ht_plural(wall->block_count),
             wall->block_count == 1 ? "keeps" : "keep", ht_count(wall->below.size).text,
             ht_count(wall->above.size).text);
    bool named = false;
    size_t shown = ht_min(wall->block_count, HT_WALL_BLOCKS);
    for (size_t i = 0; i < shown; i++)
        named |= wall->blocks[i].block.stack != HT_NO_STACK;
    ht_table *table = ht_table_create(named ? ">index|>size|>since event|>thread|<site"
                                            : ">index|>size|>since event|>thread|<address");
    for (const ht_wall_block *block = wall->blocks; block < wall->blocks + shown; block++) {
        ht_table_cell(table, "%" PRIu64, block->extent.index);
        HT_CELLS(table, ht_count(block->block.size).text);
        ht_table_cell(table, "%" PRIu64, block->event);
        ht_table_cell(table, "%" PRIu32, block->block.thread);
        ht_table_take_cell(table, named ? ht_site_text(namer, block->block.stack)
                                        : ht_format("0x%" PRIx64, block->block.address));
    }
    ht_table_finish(table, out);
    if (wall->block_count > shown)
        ht_print(out, HT_DIM, "  and %s more\n", ht_count(wall->block_count - shown).text);
}

void ht_print_failure(FILE *out, ht_namer *namer, const ht_failure *failure)
{
    print_call(out, namer, failure);
    print_cause(out, failure);
    /* No block is to blame for a full heap more than any other. */
    for (size_t i = 0; i < failure->wall_count && failure->cause != HT_HEAP_FULL; i++)
        print_wall(out, namer, &failure->walls[i]);
}

static void json_hole(ht_json *json, const char *key, ht_extent hole)
{
    ht_json_object(json, key);
    ht_json_uint(json, "index", hole.index);
    ht_json_uint(json, "size", hole.size);
    ht_json_end_object(json);
}

static void json_wall(ht_json *json, ht_namer *namer, const ht_wall *wall)
{
    ht_json_object(json, NULL);
    json_hole(json, "hole_below", wall->below);
    json_hole(json, "hole_above", wall->above);
    ht_json_uint(json, "block_count", wall->block_count);
    ht_json_array(json, "blocks");
    for (size_t i = 0; i < ht_min(wall->block_count, HT_WALL_BLOCKS); i++) {
        const ht_wall_block *block = &wall->blocks[i];
        ht_json_object(json, NULL);
        ht_json_uint(json, "index", block->extent.index);
        ht_json_uint(json, "size", block->block.size);
        ht_json_uint(json, "event", block->event);
        ht_json_uint(json, "thread", block->block.thread);
        ht_json_stack(json, namer, block->block.stack);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
    ht_json_end_object(json);
}

void ht_json_failure(ht_json *json, const char *key, ht_namer *namer, const ht_failure *failure)
{
    static const char *const causes[] = {
        [HT_HEAP_FULL] = "full", [HT_HEAP_FRAGMENTED] = "fragmented", [HT_HEAP_OVERHEAD] = "overhead"};
    ht_json_object(json, key);
    ht_json_uint(json, "event", failure->event);
    ht_json_string(json, "op", ht_op_name(failure->call.op));
    ht_json_uint(json, "size", failure->call.size);
    ht_json_uint(json, "thread", failure->call.thread);
    ht_json_stack(json, namer, failure->call.stack);
    ht_json_string(json, "cause", causes[failure->cause]);
    ht_json_uint(json, "free_bytes", failure->figures.free_bytes);
    ht_json_uint(json, "holes", failure->figures.holes);
    ht_json_uint(json, "largest_hole", failure->figures.largest_hole);
    ht_json_array(json, "walls");
    for (size_t i = 0; i < failure->wall_count; i++)
        json_wall(json, namer, &failure->walls[i]);
    ht_json_end_array(json);
    ht_json_end_object(json);
}
