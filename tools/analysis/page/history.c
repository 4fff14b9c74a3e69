/* Most blocks come and go between two points, and show in no column. So a new block only waits, and enters
 * the maps at the next point if it is still live. */
#include "tools/analysis/page/history.h"

#include <stdlib.h>

/* Events are held back, so that the memory of later ones can be prefetched. */
enum { QUEUE_EVENTS = 256, PREFETCH_LEAD = 16 };

typedef struct {
    bool live;
    bool waiting; /* its id is in the list; if not, a live block is in the maps */
} block_state;

typedef struct {
    uint64_t owner;
    ht_figure live;
} holding;

typedef struct {
    ht_history *history;
    const ht_pass *pass;
    const ht_address_space *addresses;
    const ht_site_index *sites;
    ht_replayer replayer;
    HT_ARRAY(block_state) states; /* by block id */
    HT_ARRAY(double) variances;   /* likewise, in a sampled trace: of the blocks that have stopped waiting */
    HT_ARRAY(uint32_t) waiting;
    ht_map by_site, by_thread; /* of holding: the bytes of their blocks in the maps */
    size_t queued;
    ht_event queue[QUEUE_EVENTS + PREFETCH_LEAD];
} painter;

static void change_holding(ht_map *holdings, uint32_t owner, ht_figure change)
{
    uint32_t id = ht_map_find(holdings, owner);
    holding *held = id == HT_NO_ID ? ht_map_at(holdings, owner) : ht_map_record(holdings, id);
    ht_figure_add(&held->live, change);
    if (held->live.value == 0)
        ht_map_remove(holdings, owner);
}

static void paint(painter *paints, uint32_t id, const ht_block *block, bool adding)
{
    void (*change)(ht_heap_map *, ht_extent, uint32_t, uint32_t) =
        adding ? ht_heap_map_add : ht_heap_map_remove;
    uint32_t site = ht_site_number(paints->sites, block->stack);
    bool sampled = paints->pass->sample_bytes;
    ht_figure bytes = {block->size, sampled ? paints->variances.items[id] : 0};
    change_holding(&paints->by_site, site, adding ? bytes : ht_negated(bytes));
    change_holding(&paints->by_thread, block->thread, adding ? bytes : ht_negated(bytes));
    if (sampled)
        return;
    ht_extent extent;
    if (ht_mirror_extent(paints->replayer.mirror, id, block->size, &extent))
        change(&paints->history->simulated, extent, site, block->thread);
    extent = (ht_extent){ht_address_space_position(paints->addresses, block->address), block->size};
    change(&paints->history->real, extent, site, block->thread);
}

static void apply(painter *paints, const ht_event *event)
{
    if (event->block != HT_NO_ID) {
        block_state *state = HT_AT(paints->states, event->block);
        if (!state->waiting) {
            if (state->live)
                paint(paints, event->block, &event->before, false);
            *HT_PUSH(paints->waiting) = event->block;
        }
        *state = (block_state){.live = event->effect != HT_FREED, .waiting = true};
    }
    if (!paints->pass->sample_bytes)
        ht_replayer_apply(&paints->replayer, event);
}

static void empty_queue(painter *paints)
{
    for (const ht_event *event = paints->queue, *end = event + paints->queued; event < end; event++) {
        ht_mirror_prefetch(paints->replayer.mirror, event[PREFETCH_LEAD].block);
        if (event[PREFETCH_LEAD / 2].effect != HT_ALLOCATED)
            ht_mirror_prefetch_holes(paints->replayer.mirror, event[PREFETCH_LEAD / 2].block);
        apply(paints, event);
    }
    paints->queued = 0;
}

static void enqueue(void *self, const ht_event *event)
{
    painter *paints = self;
    paints->queue[paints->queued++] = *event;
    if (paints->queued == QUEUE_EVENTS)
        empty_queue(paints);
}

static void find_holders(const ht_map *holdings, ht_holder holders[HT_HOLDERS])
{
    for (uint32_t id = 0; id < holdings->id_limit; id++) {
        const holding *held = ht_map_record(holdings, id); /* a removed one has no bytes */
        ht_holder holder = {(uint32_t)held->owner, held->live};
        size_t at = HT_HOLDERS;
        for (; at > 0 && holders[at - 1].live.value < holder.live.value; at--)
            if (at < HT_HOLDERS)
                holders[at] = holders[at - 1];
        if (at < HT_HOLDERS)
            holders[at] = holder;
    }
}

static void paint_live(painter *paints, uint32_t id)
{
    const ht_weight *weight = ht_pass_weight(paints->pass, id);
    if (weight)
        *HT_AT(paints->variances, id) = ht_amount_of(0, weight).bytes.variance;
    paint(paints, id, ht_ledger_block(paints->pass->ledger, id), true);
}

static void take_snapshot(painter *paints)
{
    empty_queue(paints);
    while (paints->waiting.count > 0) {
        uint32_t id = paints->waiting.items[--paints->waiting.count];
        paints->states.items[id].waiting = false;
        if (paints->states.items[id].live)
            paint_live(paints, id);
    }
    ht_heap_map_add_column(&paints->history->simulated);
    ht_heap_map_add_column(&paints->history->real);

    ht_heap_state *snapshot = HT_PUSH(paints->history->snapshots);
    const ht_ledger *ledger = paints->pass->ledger;
    snapshot->live = ht_pass_live(paints->pass);
    snapshot->figures = ht_mirror_figures(paints->replayer.mirror);
    find_holders(&paints->by_site, snapshot->sites);
    find_holders(&paints->by_thread, snapshot->threads);
    snapshot->has_nodes = !paints->pass->sample_bytes && snapshot->live.blocks.value <= HT_FEW_BLOCKS;
    if (snapshot->has_nodes && !ht_mirror_nodes(paints->replayer.mirror, ledger, &snapshot->nodes))
        ht_out_of_memory();
}

bool ht_history_read(ht_pass *pass, const ht_timeline *timeline, const ht_site_index *sites,
                     ht_observers also, ht_history *history, ht_error *error)
{
    const ht_replay *replay = &timeline->replay;
    bool addresses_are_real = pass->catalog->recorded || !ht_failed(&timeline->why_no_pages);
    *history = (ht_history){0};
    ht_heap_map_init(&history->simulated, ht_max(replay->figures.footprint, replay->heap.heap_size), 1);
    ht_heap_map_init(&history->real, addresses_are_real ? timeline->addresses.size : 0, HT_PAGE_SIZE);
    painter paints = {.history = history,
                      .pass = pass,
                      .addresses = &timeline->addresses,
                      .sites = sites,
                      .by_site = ht_map_of(sizeof(holding)),
                      .by_thread = ht_map_of(sizeof(holding))};
    also.items[HT_OBSERVERS_MAX - 1] = (ht_observer){.on_event = enqueue, .self = &paints};
    if (ht_replayer_open(&paints.replayer, &replay->heap, error) && ht_pass_start(pass, also, error))
        for (size_t at = 0;
             at < timeline->points.count && ht_pass_advance(pass, timeline->points.items[at].event, error);
             at++)
            take_snapshot(&paints);
    ht_replayer_close(&paints.replayer);
    free(paints.states.items);
    free(paints.waiting.items);
    free(paints.variances.items);
    ht_map_clear(&paints.by_site);
    ht_map_clear(&paints.by_thread);
    return !ht_failed(error);
}

void ht_history_release(ht_history *history)
{
    for (size_t at = 0; at < history->snapshots.count; at++)
        ht_region_release(&history->snapshots.items[at].nodes.memory);
    free(history->snapshots.items);
    ht_heap_map_release(&history->simulated);
    ht_heap_map_release(&history->real);
}
