#include "tools/analysis/replay.h"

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
