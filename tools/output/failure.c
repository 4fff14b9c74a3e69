#include "tools/output/failure.h"

#include <inttypes.h>
#include <stdlib.h>

#include "core/base/units.h"
#include "tools/output/table.h"
#include "tools/support/terminal.h"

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
