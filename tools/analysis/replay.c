#include "tools/analysis/replay.h"

#include "tools/support/terminal.h"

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

static bool same_heap(const ht_heap_options *a, const ht_heap_options *b)
{
    return a->policy == b->policy && a->heap_size == b->heap_size && a->header == b->header &&
           a->reserve == b->reserve && (a->word == 4) == (b->word == 4) &&
           ht_heap_options_alignment(a) == ht_heap_options_alignment(b);
}

typedef struct {
    const ht_pass *pass;
    ht_replayer replayer;
    ht_totals totals; /* as of the heap's last event */
    bool amid_call;
    ht_verdict verdict;
} verifier;

static bool check_verifiable(const ht_pass *pass, const ht_heap_options *heap, ht_error *error)
{
    const ht_catalog *catalog = pass->catalog;
    const char *name = pass->name;
    if (!catalog->recorded)
        return ht_fail(error, "%s: --verify needs a recording; this %s holds no figures to check against",
                       name, catalog->kind);
    if (catalog->process.unknown_policy)
        return ht_fail(error,
                       "%s: it was recorded with a policy that this release lacks, so its heap cannot be "
                       "verified; upgrade heaptrace",
                       name);
    if (!same_heap(heap, &catalog->process.heap)) {
        char words[128];
        ht_text recorded = ht_text_in(words, sizeof words);
        ht_heap_options_describe(&catalog->process.heap, &recorded);
        ht_warn("%s was recorded with another heap (%s); leave out the heap options to verify with that one",
                name, words);
    }
    return true;
}

static ht_verdict compare(const ht_checkpoint *checkpoint, const ht_mirror *mirror, const ht_totals *totals)
{
    const ht_heap_figures *recorded = &checkpoint->figures;
    ht_heap_figures replayed = ht_mirror_figures(mirror);
    uint64_t at = checkpoint->event;
    const ht_verdict figures[] = {
        {at, "events", checkpoint->event, totals->events},
        {at, "allocations", checkpoint->allocations, totals->allocations},
        {at, "live_bytes", checkpoint->live_bytes, totals->live_bytes},
        {at, "live_blocks", checkpoint->live_blocks, totals->live_blocks},
        {at, "peak_bytes", checkpoint->peak_bytes, totals->peak_bytes},
        {at, "footprint", recorded->footprint, replayed.footprint},
        {at, "failures", recorded->failures, replayed.failures},
        {at, "first_failure", recorded->first_failure, replayed.first_failure},
        {at, "holes", recorded->holes, replayed.holes},
        {at, "largest_hole", recorded->largest_hole, replayed.largest_hole},
        {at, "free_bytes", recorded->free_bytes, replayed.free_bytes},
        {at, "placement_hash", recorded->placement_hash, replayed.placement_hash},
    };
    for (size_t i = 0; i < HT_COUNT(figures); i++)
        if (figures[i].recorded != figures[i].replayed)
            return figures[i];
    return (ht_verdict){.event = at};
}

/* A checkpoint reaches the catalog by the time the event after it does. So the heap is compared just
 * before it gets that event, and one pass is enough. At the end, where `event` is NULL, a checkpoint that was
 * never met is compared too, and differs in its events. */
static void verify_event(void *context, const ht_event *event)
{
    verifier *self = context;
    const ht_catalog *catalog = self->pass->catalog;
    bool due = catalog->checkpoint.event == self->totals.events
                   ? !self->amid_call
                   : !event && catalog->checkpoint.event != self->verdict.event;
    if (HT_UNLIKELY(due) && catalog->has_checkpoint && !self->verdict.differing)
        self->verdict = compare(&catalog->checkpoint, self->replayer.mirror, &self->totals);
    if (!event)
        return;
    ht_replayer_apply(&self->replayer, event);
    self->totals = self->pass->ledger->totals;
    self->amid_call = event->implied;
}

bool ht_verify(ht_pass *pass, const ht_heap_options *heap, ht_verdict *verdict, ht_replay *replay,
               ht_error *error)
{
    verifier self = {.pass = pass, .verdict.event = HT_NOTHING_CHECKED};
    if (ht_replayer_open(&self.replayer, heap, error) && check_verifiable(pass, heap, error) &&
        ht_pass_run(pass, HT_OBSERVERS({.on_event = verify_event, .self = &self}), error)) {
        verify_event(&self, NULL);
        *verdict = self.verdict;
        *replay = ht_replay_of(pass, heap, ht_mirror_figures(self.replayer.mirror));
    }
    ht_replayer_close(&self.replayer);
    return !ht_failed(error);
}
