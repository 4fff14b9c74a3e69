#include "tools/analysis/processes.h"

#include <stdlib.h>

#include "tools/support/sort.h"

void ht_processes_begin(ht_processes *processes, const ht_pass *pass, ht_leak_sorter *sorter)
{
    *processes = (ht_processes){.pass = pass,
                                .sorter = sorter,
                                .place_of_member = ht_alloc(pass->run.members.count, sizeof(uint32_t))};
    for (size_t i = 0; i < pass->run.members.count; i++) {
        processes->place_of_member[i] = (uint32_t)processes->list.count;
        if (pass->run.members.items[i].chosen)
            HT_PUSH(processes->list)->member = &pass->run.members.items[i];
    }
}

static void count_block(ht_processes *processes, uint32_t member, const ht_block *block,
                        const ht_weight *weight)
{
    ht_process_figures *own = &processes->list.items[processes->place_of_member[member]];
    if (ht_leak_sorter_class(processes->sorter, block->stack) != HT_LEAKED)
        return;
    ht_variance variance = {0};
    if (weight)
        ht_variance_add(&variance, weight);
    own->leaked_bytes += block->size;
    own->leaked_variance += (double)variance.bytes;
}

/* The heap sees the chosen blocks alone, under the ids that their own process gave them. */
static void simulate(ht_process_figures *own, const ht_heap_options *heap, const ht_step *step)
{
    ht_event event = *step->event;
    bool makes = ht_step_makes_chosen(step);
    if (!makes && !step->ends_chosen)
        return;
    event.effect = !makes ? HT_FREED : step->ends_chosen ? HT_RESIZED : HT_ALLOCATED;
    if (!own->replayer.mirror && !ht_replayer_open(&own->replayer, heap, &(ht_error){0}))
        ht_out_of_memory();
    ht_replayer_apply(&own->replayer, &event);
    own->footprint = ht_mirror_footprint(own->replayer.mirror);
    own->failures += makes && own->replayer.index == HT_UNPLACED;
}

void ht_processes_add(ht_processes *processes, const ht_step *step, bool counts_left)
{
    const ht_event *event = step->event;
    ht_process_figures *own = &processes->list.items[processes->place_of_member[step->member]];
    if (step->kind == HT_STEP_LEFT_AT_EXIT && step->ends_chosen && counts_left)
        count_block(processes, step->member, &event->before, step->weights ? &step->weights->dropped : NULL);
    if (step->kind == HT_STEP_PROCESS_END)
        ht_replayer_close(&own->replayer);
    if (step->kind != HT_STEP_CALL)
        return;
    own->live_bytes -= step->ends_chosen ? event->before.size : 0;
    if (ht_step_makes_chosen(step)) {
        own->live_bytes += event->call.size;
        own->bytes_allocated += event->call.size;
        *(ht_step_resizes(step) ? &own->reallocations : &own->allocations) += ht_step_blocks_made(step);
    }
    own->peak_bytes = ht_max(own->peak_bytes, own->live_bytes);
    own->events += step->chosen && !event->implied;
    if (step->weights)
        ht_step_estimate(step, &own->estimates);
    if (processes->heap)
        simulate(own, processes->heap, step);
}

void ht_processes_count_live(ht_processes *processes, bool alone)
{
    for (size_t i = 0; alone && i < processes->list.count; i++) {
        processes->list.items[i].leaked_bytes = 0;
        processes->list.items[i].leaked_variance = 0;
    }
    const ht_ledger *ledger = processes->pass->ledger;
    uint64_t cursor = 0;
    for (uint32_t id; (id = ht_map_next(&ledger->blocks, &cursor)) != HT_NO_ID;) {
        const ht_block *block = ht_ledger_block(ledger, id);
        count_block(processes, ht_catalog_thread(processes->pass->catalog, block->thread).member, block,
                    ht_pass_weight(processes->pass, id));
    }
}

void ht_processes_release(ht_processes *processes)
{
    for (size_t i = 0; i < processes->list.count; i++)
        ht_replayer_close(&processes->list.items[i].replayer);
    free(processes->list.items);
    free(processes->place_of_member);
}

uint32_t *ht_processes_rank(const ht_processes *processes, ht_measure measure)
{
    double *weights = ht_alloc(processes->list.count, sizeof *weights);
    for (size_t i = 0; i < processes->list.count; i++) {
        const ht_process_figures *own = &processes->list.items[i];
        weights[i] = (double)(measure == HT_BY_LIVE    ? own->leaked_bytes
                              : measure == HT_BY_CALLS ? own->events
                                                       : own->peak_bytes);
    }
    uint32_t *order = ht_order_by_weight(weights, processes->list.count);
    free(weights);
    return order;
}
