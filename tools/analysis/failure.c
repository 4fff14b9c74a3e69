#include "tools/analysis/failure.h"

#include <inttypes.h>
#include <stdlib.h>

typedef struct {
    ht_mirror *mirror;
    const ht_ledger *ledger;
    HT_ARRAY(uint64_t) placed_at; /* events, by block id */
} rerun;

static uint64_t holes_parted(const ht_wall *wall)
{
    return wall->below.size + wall->above.size;
}

/* Among equals, the wall with fewer blocks is the easier to remove. */
static bool ranks_before(const ht_wall *a, const ht_wall *b)
{
    return holes_parted(a) != holes_parted(b) ? holes_parted(a) > holes_parted(b)
                                              : a->block_count < b->block_count;
}

static void rank_wall(ht_failure *failure, const ht_wall *wall)
{
    size_t at = failure->wall_count;
    if (failure->wall_count < HT_FAILURE_WALLS)
        failure->wall_count++;
    for (; at && ranks_before(wall, &failure->walls[at - 1]); at--)
        if (at < HT_FAILURE_WALLS)
            failure->walls[at] = failure->walls[at - 1];
    if (at < HT_FAILURE_WALLS)
        failure->walls[at] = *wall;
}

static void find_walls(rerun *run, ht_failure *failure)
{
    ht_nodes nodes = {0};
    if (!ht_mirror_nodes(run->mirror, run->ledger, &nodes))
        ht_out_of_memory();
    ht_wall wall = {0};
    failure->wall_count = 0;
    for (size_t i = 0; i < nodes.count; i++) {
        const ht_node *node = (const ht_node *)nodes.memory.base + i;
        if (node->owner == HT_HOLE) {
            wall.above = node->extent;
            if (wall.below.size && wall.block_count)
                rank_wall(failure, &wall);
            wall = (ht_wall){.below = node->extent};
        } else if (node->owner != HT_RESERVED && wall.block_count++ < HT_WALL_BLOCKS) {
            wall.blocks[wall.block_count - 1] =
                (ht_wall_block){*ht_ledger_block(run->ledger, node->block),
                                *HT_AT(run->placed_at, node->block), node->extent};
        }
    }
    ht_region_release(&nodes.memory);
}

static void describe_heap(rerun *run, ht_failure *failure)
{
    failure->figures = ht_mirror_figures(run->mirror);
    find_walls(run, failure);
}

static ht_failure_cause cause_of(const ht_failure *failure)
{
    if (failure->call.size > failure->figures.free_bytes)
        return HT_HEAP_FULL;
    return failure->call.size > failure->figures.largest_hole ? HT_HEAP_FRAGMENTED : HT_HEAP_OVERHEAD;
}

static bool run_to_failure(rerun *run, ht_trace *trace, ht_failure *failure, ht_error *error)
{
    describe_heap(run, failure);
    for (const ht_event *event; (event = ht_trace_next(trace, error));) {
        if (event->number == failure->event && !event->implied) {
            failure->call = event->call;
            failure->cause = cause_of(failure);
            return true;
        }
        uint64_t index;
        if (!ht_mirror_apply(run->mirror, event, &index))
            ht_out_of_memory();
        if (event->effect == HT_ALLOCATED || event->effect == HT_RESIZED)
            *HT_AT(run->placed_at, event->block) = event->number;
        /* Look now: once the failing call is delivered, the ledger has moved on. */
        if (event->number + 1 >= failure->event)
            describe_heap(run, failure);
    }
    if (!ht_failed(error))
        ht_error_set(error, "%s: event %" PRIu64 " is gone; the file changed while it was read",
                     ht_trace_name(trace), failure->event);
    return false;
}

bool ht_failure_explain(ht_trace *trace, const ht_heap_options *heap, uint64_t event, ht_failure *failure,
                        ht_error *error)
{
    *failure = (ht_failure){.event = event, .heap = *heap};
    if (!ht_trace_rewind(trace, error))
        return false;
    rerun run = {.mirror = ht_mirror_create(heap, error), .ledger = ht_trace_ledger(trace)};
    if (!run.mirror)
        return false;
    bool found = run_to_failure(&run, trace, failure, error);
    ht_mirror_destroy(run.mirror);
    free(run.placed_at.items);
    return found;
}
