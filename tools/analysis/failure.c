#include "tools/analysis/failure.h"

#include <stdlib.h>

#include "core/heap/models/model.h"

typedef struct {
    ht_replayer replayer;
    const ht_pass *pass;
    ht_failure *failure;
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
    if (!ht_mirror_nodes(run->replayer.mirror, run->pass->ledger, &nodes))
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
                (ht_wall_block){*ht_ledger_block(run->pass->ledger, node->block),
                                *HT_AT(run->placed_at, node->block), node->extent};
        }
    }
    ht_region_release(&nodes.memory);
}

static void describe_heap(rerun *run, ht_failure *failure)
{
    failure->figures = ht_mirror_figures(run->replayer.mirror);
    find_walls(run, failure);
}

static ht_failure_cause cause_of(const ht_failure *failure)
{
    if (failure->call.size > failure->figures.free_bytes)
        return HT_HEAP_FULL;
    return failure->call.size > failure->figures.largest_hole ? HT_HEAP_FRAGMENTED : HT_HEAP_OVERHEAD;
}

static const char *refusal_of(const ht_failure *failure)
{
    ht_geometry geometry = ht_geometry_of(&failure->heap);
    bool would_fit =
        failure->cause == HT_HEAP_OVERHEAD && !failure->call.alignment &&
        ht_round_up(failure->call.size + geometry.added, geometry.align) <= failure->figures.largest_hole;
    return would_fit ? ht_model_of(failure->heap.policy)->refusal : NULL;
}

static void follow(void *self, const ht_event *event)
{
    rerun *run = self;
    if (event->number == run->failure->event && !event->implied) {
        run->failure->call = event->call;
        run->failure->cause = cause_of(run->failure);
        run->failure->refusal = refusal_of(run->failure);
        return;
    }
    ht_replayer_apply(&run->replayer, event);
    if (event->effect == HT_ALLOCATED || event->effect == HT_RESIZED)
        *HT_AT(run->placed_at, event->block) = event->number;
    if (event->number == run->failure->event)
        describe_heap(run, run->failure);
}

bool ht_failure_explain(ht_pass *pass, const ht_heap_options *heap, uint64_t event, ht_failure *failure,
                        ht_error *error)
{
    *failure = (ht_failure){.event = event, .heap = *heap};
    rerun run = {.pass = pass, .failure = failure};
    if (ht_replayer_open(&run.replayer, heap, error) &&
        ht_pass_start(pass, HT_OBSERVERS({.on_event = follow, .self = &run}), error) &&
        ht_pass_advance(pass, event - 1, error)) {
        /* Look now: once the failing call is delivered, the ledger has moved on. */
        describe_heap(&run, failure);
        ht_pass_advance(pass, event, error);
    }
    ht_replayer_close(&run.replayer);
    free(run.placed_at.items);
    return !ht_failed(error);
}
