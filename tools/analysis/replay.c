#include "tools/analysis/replay.h"

#include <stdlib.h>

bool ht_replayer_open(ht_replayer *replayer, ht_trace *trace, const ht_heap_options *heap, ht_error *error)
{
    *replayer = (ht_replayer){.trace = trace, .heap = *heap, .mirror = ht_mirror_create(heap, error)};
    return replayer->mirror != NULL;
}

void ht_replayer_close(ht_replayer *replayer)
{
    ht_mirror_destroy(replayer->mirror);
    replayer->mirror = NULL;
}

bool ht_replayer_advance(ht_replayer *replayer, uint64_t event, ht_error *error)
{
    const ht_totals *totals = &ht_trace_ledger(replayer->trace)->totals;
    while (totals->events < event && ht_replayer_next(replayer, error))
        continue;
    return !ht_failed(error);
}

ht_replay ht_replayer_figures(const ht_replayer *replayer)
{
    const ht_totals *totals = &ht_trace_ledger(replayer->trace)->totals;
    return (ht_replay){
        .heap = replayer->heap,
        .figures = ht_mirror_figures(replayer->mirror),
        .event = totals->events,
        .peak_bytes = totals->peak_bytes,
        .live_bytes = totals->live_bytes,
        .live_blocks = totals->live_blocks,
    };
}

bool ht_replay_heaps(ht_trace *trace, const ht_heap_options heaps[], size_t count, ht_replay results[],
                     ht_error *error)
{
    ht_replayer *replayers = ht_alloc(count, sizeof *replayers);
    size_t opened = 0;
    while (opened < count && ht_replayer_open(&replayers[opened], trace, &heaps[opened], error))
        opened++;
    for (const ht_event *event; opened == count && (event = ht_trace_next(trace, error));)
        for (size_t i = 0; i < count; i++)
            if (!ht_mirror_apply(replayers[i].mirror, event, &replayers[i].index))
                ht_out_of_memory();
    for (size_t i = 0; i < opened; i++) {
        results[i] = ht_replayer_figures(&replayers[i]);
        ht_replayer_close(&replayers[i]);
    }
    free(replayers);
    return !ht_failed(error);
}
