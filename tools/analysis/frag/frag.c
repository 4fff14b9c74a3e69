#include "tools/analysis/frag/frag.h"

#include <stdlib.h>

#include "tools/analysis/frag/blame.h"

static uint64_t excess(uint64_t a, uint64_t b)
{
    return a - ht_min(a, b);
}

static ht_rss_split split_rss(const ht_catalog *catalog, uint64_t event, uint64_t page_bytes)
{
    const ht_rss_sample *nearest = NULL;
    for (size_t i = 0; i < catalog->rss.count; i++)
        if (!nearest || ht_distance(catalog->rss.items[i].event, event) <= ht_distance(nearest->event, event))
            nearest = &catalog->rss.items[i];
    if (!nearest)
        return (ht_rss_split){0};
    uint64_t rss = ht_program_rss(nearest), files = ht_min(nearest->file_bytes, rss);
    return (ht_rss_split){.sampled = true,
                          .event = nearest->event,
                          .rss_bytes = rss,
                          .file_bytes = files,
                          .other_bytes = excess(rss - files, page_bytes),
                          .absent_bytes = excess(page_bytes, rss - files)};
}

/* Not if the blocks that pin most may be the ones that stay to the end. */
static bool in_last_frees(const ht_frag *frag, const ht_totals *then, const ht_totals *end)
{
    uint64_t allocations = end->allocations - then->allocations, frees = end->frees - then->frees;
    bool may_stay = ht_frag_matters(frag) && end->live_bytes >= frag->sites.items[0].live_bytes / 2;
    return then->live_bytes < then->peak_bytes / 10 * 9 && end->live_bytes < then->live_bytes / 4 &&
           allocations < frees / 16 && !may_stay;
}

bool ht_frag_find_moment(ht_pass *pass, ht_frag_moment *moment, ht_error *error)
{
    ht_occupancy occupancy = ht_occupancy_empty();
    bool wants_worst = pass->selection.at.kind == HT_NO_MOMENT;
    bool follows = wants_worst || !pass->catalog->recorded;
    /* A format without addresses is refused before it is read. */
    bool read = ht_occupancy_check(&occupancy, pass, error) &&
                ht_pass_run(pass, HT_OBSERVERS(ht_occupancy_observer(follows ? &occupancy : NULL)), error) &&
                ht_occupancy_check(&occupancy, pass, error);
    uint64_t worst = occupancy.worst_event ? occupancy.worst_event : pass->whole.peak_event;
    *moment = (ht_frag_moment){.event = wants_worst ? worst : ht_min(pass->at, pass->whole.events),
                               .may_overlap = !follows || occupancy.overlapped};
    ht_occupancy_release(&occupancy);
    return read;
}

bool ht_frag_explain(ht_pass *pass, ht_frag_moment moment, ht_frag *frag, ht_error *error)
{
    ht_layout layout;
    bool read = ht_layout_at(pass, moment.event, moment.may_overlap, &layout, error);
    *frag = (ht_frag){.event = moment.event,
                      .time_ms = layout.time_ms,
                      .use = layout.use,
                      .overlapped_blocks = layout.overlapped_blocks,
                      .rss = split_rss(pass->catalog, moment.event, layout.use.page_bytes)};
    if (read) {
        ht_blame_sites(&layout, pass->namer, frag);
        ht_blame_conclude(&layout, frag);
        frag->in_last_frees = in_last_frees(frag, &pass->ledger->totals, &pass->whole);
    }
    ht_layout_release(&layout);
    return read;
}

void ht_frag_release(ht_frag *frag)
{
    free(frag->sites.items);
    free(frag->hole_sites.items);
    free(frag->findings.items);
}

bool ht_frag_has_stacks(const ht_frag *frag)
{
    return frag->sites.count > 1 || (frag->sites.count && frag->sites.items[0].stack != HT_NO_STACK);
}
