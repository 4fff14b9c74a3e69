#include "tools/analysis/report.h"

#include <stdlib.h>

static const ht_ranking_shape sorted_shape = {.sites = HT_SORTED_SITES, .paths = 8, .with_lines = true};

/* Sized so that the whole report fits about one screen. */
static const ht_ranking_shape overview_shapes[] = {
    [HT_BY_PEAK] = {.sites = 4, .paths = 4},
    [HT_BY_LIVE] = {.sites = 3, .paths = 2},
    [HT_BY_CALLS] = {.sites = 3, .paths = 2},
};

ht_observer ht_report_begin(ht_report *report, const ht_pass *pass, const ht_suppressions *suppressions)
{
    *report = (ht_report){
        .pass = pass, .tally = ht_tally_create(), .suppressions = ht_suppressions_copy(suppressions)};
    return ht_tally_observer(report->tally);
}

void ht_report_conclude(ht_report *report)
{
    report->summary = ht_tally_summary(report->tally);
    report->stacks = ht_tally_stacks(report->tally);
    report->leaks = ht_leaks_set_apart(&report->stacks, report->pass->namer, &report->suppressions);
    for (size_t i = 0; i < report->stacks.count; i++)
        report->has_stacks |= report->stacks.items[i].stack >= HT_FIRST_FRAME;
    ht_tally_destroy(report->tally);
    report->tally = NULL;
}

bool ht_report_read(ht_report *report, ht_pass *pass, const ht_suppressions *suppressions, ht_error *error)
{
    if (ht_pass_run(pass, HT_OBSERVERS(ht_report_begin(report, pass, suppressions)), error))
        ht_report_conclude(report);
    return !ht_failed(error);
}

void ht_report_release(ht_report *report)
{
    if (report->tally)
        ht_tally_destroy(report->tally);
    for (size_t i = 0; i < report->rankings.count; i++)
        ht_ranking_release(&report->rankings.items[i]);
    ht_suppressions_release(&report->suppressions);
    ht_summary_release(&report->summary);
    free(report->stacks.items);
    free(report->rankings.items);
    free(report->wrappers.names.items);
    free(report->symbol_hints.items);
    free(report->busiest_threads);
}

static void add_symbol_hints(ht_report *report, const ht_ranking *ranking)
{
    ht_namer *namer = report->pass->namer;
    for (size_t row = 0; row < ranking->rows.count; row++) {
        const ht_site *site = &ranking->rows.items[row].site;
        const ht_location *location = ht_namer_site(namer, site->stack);
        if (!location || ht_namer_passes_over(namer, location) ||
            ht_ranking_share(ranking, site) < HT_SLIGHT_SHARE)
            continue;
        const ht_symbol_hint *hint = ht_symbols_hint(ht_namer_symbols(namer), location);
        for (size_t i = 0; i < report->symbol_hints.count; i++)
            hint = hint == report->symbol_hints.items[i] ? NULL : hint;
        if (hint)
            *HT_PUSH(report->symbol_hints) = hint;
    }
}

static void add_ranking(ht_report *report, const ht_listing *listing, ht_measure measure,
                        ht_ranking_shape shape)
{
    shape.or_one_more = !listing->has_top;
    shape.sites = ht_listing_top(listing, shape.sites);
    shape.paths = ht_max(shape.paths, listing->top);
    ht_ranking *ranking = HT_PUSH(report->rankings);
    *ranking = ht_ranking_of(&report->stacks, report->pass->namer, measure, shape);
    if (!shape.whole_stacks)
        add_symbol_hints(report, ranking);
    if (!report->wrappers.names.count && !shape.whole_stacks) {
        free(report->wrappers.names.items);
        report->wrappers = ht_wrappers_of(ranking, report->pass->namer);
    }
}

void ht_report_rank(ht_report *report, const ht_listing *listing)
{
    report->busiest_threads = ht_summary_rank_threads(&report->summary, HT_BY_BYTES);
    if (listing->whole_stacks)
        add_ranking(report, listing, listing->sort,
                    (ht_ranking_shape){.sites = HT_JSON_SITES, .whole_stacks = true});
    else if (listing->sorted)
        add_ranking(report, listing, listing->sort, sorted_shape);
    else
        for (ht_measure measure = 0; measure < HT_COUNT(overview_shapes); measure++)
            add_ranking(report, listing, measure, overview_shapes[measure]);
}

ht_thread ht_report_thread(const ht_report *report, uint32_t id)
{
    uint32_t found = ht_map_find(&report->pass->catalog->threads, id);
    return found == HT_NO_ID ? (ht_thread){.id = id}
                             : *(const ht_thread *)ht_map_record(&report->pass->catalog->threads, found);
}
