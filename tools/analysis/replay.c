#include "tools/analysis/replay.h"

bool ht_replayer_open(ht_replayer *replayer, const ht_heap_options *heap, ht_error *error)
{
    *replayer = (ht_replayer){.heap = *heap, .mirror = ht_mirror_create(heap, error)};
    return replayer->mirror != NULL;
}

void ht_replayer_close(ht_replayer *replayer)
{
    ht_mirror_destroy(replayer->mirror);
    replayer->mirror = NULL;
}

void ht_replayer_apply(void *replayer, const ht_event *event)
{
    ht_replayer *self = replayer;
    if (HT_UNLIKELY(!ht_mirror_apply(self->mirror, event, &self->index)))
        ht_out_of_memory();
}

ht_replay ht_replay_of(const ht_pass *pass, const ht_heap_options *heap, ht_heap_figures figures)
{
    const ht_totals *totals = &pass->ledger->totals;
    return (ht_replay){
        *heap, figures, pass->event, totals->peak_bytes, totals->live_bytes, totals->live_blocks};
}
