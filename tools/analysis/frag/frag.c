#include "tools/analysis/frag/frag.h"

#include <stdlib.h>

#include "tools/analysis/frag/blame.h"
#include "tools/analysis/pass/relay.h"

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

bool ht_frag_find_moment(ht_pass *pass, ht_layout *layout, ht_error *error)
{
    ht_occupancy pages =
        ht_occupancy_for(pass->selection.at.kind == HT_NO_MOMENT ? HT_WORST_EVENT : pass->at);
    /* A format without addresses is refused before it is read. */
    if (ht_occupancy_check(&pages, pass, error)) {
        ht_relay *relay = ht_relay_start(ht_occupancy_observer(&pages), ht_occupancy_prefetch);
        ht_pass_run(pass, HT_OBSERVERS(ht_relay_observer(relay)), error);
        ht_relay_finish(relay);
    }
    if (!ht_failed(error) && ht_occupancy_check(&pages, pass, error))
        *layout = ht_layout_of(&pages, pass);
    ht_occupancy_release(&pages);
    return !ht_failed(error);
}

ht_frag ht_frag_of(const ht_pass *pass, ht_layout *layout)
{
    const ht_page_state *state = &layout->state;
    ht_frag frag = {.event = state->event,
                    .time_ms = state->time_ms,
                    .before_shutdown = layout->before_shutdown,
                    .use = state->use,
                    .overlapped_blocks = state->overlapped_blocks,
                    .rss = split_rss(pass->catalog, state->event, state->use.page_bytes)};
    ht_layout_cut_holes(layout);
    ht_blame_sites(layout, pass->namer, &frag);
    ht_blame_conclude(layout, &frag);
    if ((frag.in_shutdown = layout->in_shutdown))
        frag.findings.count = 0;
    return frag;
}

bool ht_frag_explain(ht_pass *pass, ht_layout *layout, ht_observer also, uint64_t last_event, ht_frag *frag,
                     ht_error *error)
{
    ht_relay *relay = ht_relay_start(ht_layout_hole_finder(layout), NULL);
    bool read = ht_pass_start(pass, HT_OBSERVERS(ht_relay_observer(relay), also), error) &&
                ht_pass_advance(pass, ht_max(layout->state.event, last_event), error);
    ht_relay_finish(relay);
    *frag = read ? ht_frag_of(pass, layout) : (ht_frag){0};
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
