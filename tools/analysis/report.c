#include "tools/analysis/report.h"

#include <stdlib.h>

static const ht_ranking_shape sorted_shape = {.sites = HT_SORTED_SITES, .paths = 8, .with_lines = true};

/* Sized so that the whole report fits about one screen. */
static const ht_ranking_shape overview_shapes[] = {
    [HT_BY_PEAK] = {.sites = 4, .paths = 4},
    [HT_BY_LIVE] = {.sites = 3, .paths = 2},
    [HT_BY_CALLS] = {.sites = 3, .paths = 2},
};

static void keep_live(ht_report *report)
{
    report->live_is_kept = true;
    ht_tally_keep_live(report->tally);
    if (report->pass->merge && report->at)
        ht_processes_count_live(&report->processes, true);
}

static void count_step(void *self, const ht_step *step)
{
    ht_report *report = self;
    if (!report->at && !report->live_is_kept)
        keep_live(report);
    if (step->event->number > report->last)
        return;
    ht_tally_observer(report->tally).on_step(report->tally, step);
    if (report->pass->merge)
        ht_processes_add(&report->processes, step, !report->live_is_kept);
    if (step->event->number == report->at && !step->event->implied)
        keep_live(report);
}

static void begin(ht_report *report, const ht_pass *pass, const ht_suppressions *suppressions, uint64_t at,
                  uint64_t last)
{
    *report = (ht_report){.pass = pass, .tally = ht_tally_create(), .at = at, .last = last};
    report->sorter = ht_leak_sorter_of(pass->namer, report->tally, suppressions);
    if (pass->merge)
        ht_processes_begin(&report->processes, pass, &report->sorter);
}

ht_observer ht_report_begin(ht_report *report, const ht_pass *pass, const ht_suppressions *suppressions)
{
    begin(report, pass, suppressions, pass->at, HT_LAST_EVENT);
    return pass->merge || pass->at != HT_LAST_EVENT ? (ht_observer){.on_step = count_step, .self = report}
                                                    : ht_tally_observer(report->tally);
}

ht_observer ht_report_begin_until(ht_report *report, const ht_pass *pass, const ht_suppressions *suppressions,
                                  uint64_t event)
{
    begin(report, pass, suppressions, event, event);
    return (ht_observer){.on_step = count_step, .self = report};
}

void ht_report_conclude(ht_report *report)
{
    if (report->pass->merge && !report->live_is_kept)
        ht_processes_count_live(&report->processes, false);
    report->summary = ht_tally_summary(report->tally);
    report->stacks = ht_tally_take_stacks(report->tally);
    report->leaks = ht_leaks_set_apart(&report->stacks, &report->sorter);
    for (size_t i = 0; i < report->stacks.count; i++)
        report->has_stacks |= report->stacks.items[i].stack >= HT_FIRST_FRAME;
}

static bool has_ended(const ht_pass *pass)
{
    return !pass->catalog->running && pass->to >= pass->whole.events;
}

void ht_report_find_growth(ht_report *report)
{
    report->growth = ht_growth_of(ht_tally_floors(report->tally), &report->stacks, &report->sorter,
                                  has_ended(report->pass));
}

bool ht_report_insist_on_growth(ht_report *report, ht_pass *pass, ht_error *error)
{
    ht_report_find_growth(report);
    if (report->growth.confidence == HT_GROWTH_UNJUDGED) {
        ht_tally *tally = ht_tally_create();
        ht_tally_keep_floors_by_calls(tally);
        if (ht_pass_run(pass, HT_OBSERVERS(ht_tally_observer(tally)), error))
            report->growth =
                ht_growth_of(ht_tally_floors(tally), &report->stacks, &report->sorter, has_ended(pass));
        ht_tally_destroy(tally);
        /* In its first second, a program is still starting. */
        if (pass->catalog->recorded && report->growth.stacks.count)
            report->growth.confidence = HT_GROWTH_UNSETTLED;
    }
    uint64_t idle_ms = pass->to < pass->whole.events ? 0 : pass->end_ms - pass->last_ms;
    if (report->growth.grew_with_load)
        ht_caveat_add(&pass->caveats, "load_fell",
                      "%s makes fewer calls than it did, so what grew with the load is listed although it "
                      "has slowed down; to be sure, ask again under load",
                      pass->name);
    else if (report->growth.stacks.count && idle_ms >= ht_max(HT_SHORTEST_TIMED_MS, pass->last_ms / 10))
        ht_caveat_add(&pass->caveats, "load_fell",
                      "%s made no call in its last %.1f s, so growth is judged as it was before that; to be "
                      "sure, ask again under load",
                      pass->name, (double)idle_ms / 1000);
    ht_add_slow_growth_caveat(pass);
    if (report->growth.confidence == HT_GROWTH_UNJUDGED)
        ht_caveat_add(&pass->caveats, "too_short", "%s is too short to tell what grows; record for longer",
                      pass->name);
    else if (report->growth.confidence == HT_GROWTH_UNSETTLED)
        ht_caveat_add(&pass->caveats, "too_short",
                      "%s is too short to tell a filling cache from a leak; record until the program has "
                      "started and its caches are full",
                      pass->name);
    return !ht_failed(error);
}

void ht_report_read_scans(ht_report *report, ht_pass *pass)
{
    report->reachability = ht_reachability_of(pass, &report->sorter, NULL);
    ht_reachability_extend_sorter(&report->reachability, &report->sorter);
    ht_pass_add_scan_caveats(pass);
}

bool ht_report_find_leaks(ht_report *report, ht_pass *pass, ht_error *error)
{
    ht_report_read_scans(report, pass);
    if (ht_report_insist_on_growth(report, pass, error))
        report->verdicts = ht_leak_verdicts_of(&report->growth, &report->reachability);
    return !ht_failed(error);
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
    ht_processes_release(&report->processes);
    ht_leak_sorter_release(&report->sorter);
    free(report->largest_processes);
    ht_summary_release(&report->summary);
    ht_growth_release(&report->growth);
    ht_reachability_release(&report->reachability);
    free(report->verdicts.items);
    free(report->stacks.items);
    free(report->rankings.items);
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
    shape.or_one_more = !listing->has_top && !shape.whole_stacks;
    shape.sites = ht_listing_top(listing, shape.sites);
    shape.paths = ht_lists_all(listing) ? 0 : ht_max(shape.paths, listing->top);
    ht_ranking *ranking = HT_PUSH(report->rankings);
    *ranking = ht_ranking_of(&report->stacks, report->pass->namer, measure, shape);
    if (!shape.whole_stacks)
        add_symbol_hints(report, ranking);
}

void ht_report_rank(ht_report *report, const ht_listing *listing)
{
    if (!listing->whole_stacks && !listing->sorted && report->at == HT_LAST_EVENT && report->has_stacks)
        ht_report_find_growth(report);
    if (!listing->whole_stacks)
        report->other_spaces = ht_other_spaces_of(report->pass);
    report->busiest_threads = ht_summary_rank_threads(&report->summary, HT_BY_BYTES);
    report->largest_processes = ht_processes_rank(&report->processes, listing->sort);
    if (listing->whole_stacks)
        add_ranking(report, listing, listing->sort,
                    (ht_ranking_shape){.sites = HT_JSON_SITES, .whole_stacks = true});
    else if (listing->sorted || report->at != HT_LAST_EVENT)
        add_ranking(report, listing, listing->sort, sorted_shape);
    else
        for (ht_measure measure = 0; measure < HT_COUNT(overview_shapes); measure++)
            add_ranking(report, listing, measure, overview_shapes[measure]);
}
