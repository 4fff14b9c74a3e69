#include "tools/analysis/report.h"

#include "tools/support/sort.h"

static const ht_ranking_shape sorted_shape = {.sites = HT_SORTED_SITES, .paths = 8, .with_lines = true};

/* Sized so that the whole report fits about one screen. */
static const ht_ranking_shape overview_shapes[HT_OVERVIEW_MEASURES] = {
    {.sites = 4, .paths = 4}, {.sites = 3, .paths = 2}, {.sites = 3, .paths = 2}};

static ht_process_report *process_of(const ht_report *report, const ht_step *step)
{
    return &report->processes.items[report->place_of_member[step->member]];
}

static void keep_live(ht_report *report)
{
    report->live_is_kept = true;
    ht_tally_keep_live(report->tally);
    for (size_t i = 0; i < report->processes.count; i++) {
        ht_process_report *own = &report->processes.items[i];
        own->figures.of[HT_LEAKED_BYTES] = ht_exact(0);
        if (own->tally)
            ht_tally_keep_live(own->tally);
    }
}

static void start_process(ht_report *report, ht_process_report *own)
{
    own->tally = report->pass->merge ? ht_tally_create(false) : report->tally;
    if (report->live_is_kept)
        ht_tally_keep_live(own->tally);
    if (report->request.heap && !ht_replayer_open(&own->replayer, report->request.heap, &(ht_error){0}))
        ht_out_of_memory();
}

static void judge_growth(ht_report *report, ht_process_report *own)
{
    const ht_pass *pass = report->pass;
    bool has_ended =
        own->is_ending || (!pass->merge && !pass->catalog->running && pass->to >= pass->whole.events);
    ht_growth_release(&own->growth);
    own->growth = ht_growth_of(own->tally, &report->sorter, has_ended);
}

/* A run may have thousands of processes, so each is summed up and let go as it ends. */
static void finish_process(ht_report *report, ht_process_report *own)
{
    if (!own->is_ending)
        own->held_bytes = ht_tally_held_bytes(own->tally);
    if (own->replayer.mirror)
        own->heap = ht_mirror_figures(own->replayer.mirror);
    ht_replayer_close(&own->replayer);
    if (own->tally == report->tally) {
        own->figures = report->summary.totals;
        return;
    }
    ht_summary summary = ht_tally_summary(own->tally);
    own->figures = summary.totals;
    own->figures.of[HT_LEAKED_BYTES] = ht_leaks_set_apart(own->tally, &report->sorter).leaked.bytes;
    ht_summary_release(&summary);
    if (report->request.growth)
        judge_growth(report, own);
    ht_tally_destroy(own->tally);
    own->tally = NULL;
}

/* The heap sees the chosen blocks alone, under the ids that their own process gave them. */
static void simulate(ht_replayer *replayer, const ht_step *step)
{
    ht_event event = *step->event;
    bool makes = ht_step_makes_chosen(step);
    bool ends = step->ends_chosen && (event.effect == HT_FREED || event.effect == HT_RESIZED);
    event.effect = !makes ? HT_FREED : ends ? HT_RESIZED : HT_ALLOCATED;
    if (makes || ends)
        ht_replayer_apply(replayer, &event);
}

static void count_step(void *self, const ht_step *step)
{
    ht_report *report = self;
    if (!report->at && !report->live_is_kept)
        keep_live(report);
    if (step->event->number > report->last)
        return;
    ht_process_report *own = process_of(report, step);
    if (!own->tally)
        start_process(report, own);
    if (step->kind != HT_STEP_CALL && !own->is_ending) {
        own->is_ending = true;
        own->held_bytes = ht_tally_held_bytes(own->tally);
    }
    ht_tally_step(report->tally, step);
    if (own->tally != report->tally)
        ht_tally_step(own->tally, step);
    if (own->replayer.mirror && step->kind == HT_STEP_CALL)
        simulate(&own->replayer, step);
    if (step->kind == HT_STEP_PROCESS_END)
        finish_process(report, own);
    if (step->event->number == report->at && !step->event->implied)
        keep_live(report);
}

ht_observer ht_report_begin(ht_report *report, ht_pass *pass, ht_report_request request)
{
    *report = (ht_report){pass,
                          request,
                          pass->at,
                          HT_LAST_EVENT,
                          .tally = ht_tally_create(false),
                          .place_of_member = ht_alloc(ht_pass_members(pass), sizeof(uint32_t))};
    report->sorter = ht_leak_sorter_of(pass->namer, report->tally, request.suppressions);
    for (uint32_t i = 0; i < ht_pass_members(pass); i++) {
        report->place_of_member[i] = (uint32_t)report->processes.count;
        if (ht_pass_member(pass, i)->chosen)
            *HT_PUSH(report->processes) = (ht_process_report){.member = ht_pass_member(pass, i), .index = i};
    }
    if (!pass->merge)
        start_process(report, report->processes.items);
    bool is_plain = !pass->merge && !request.heap && pass->at == HT_LAST_EVENT;
    return is_plain ? ht_tally_observer(report->tally) : (ht_observer){.on_step = count_step, .self = report};
}

ht_observer ht_report_begin_until(ht_report *report, ht_pass *pass, ht_report_request request, uint64_t event)
{
    ht_report_begin(report, pass, request);
    report->at = report->last = event;
    return (ht_observer){.on_step = count_step, .self = report};
}

void ht_report_conclude(ht_report *report)
{
    report->summary = ht_tally_summary(report->tally);
    report->leaks = ht_leaks_set_apart(report->tally, &report->sorter);
    report->summary.totals.of[HT_LEAKED_BYTES] = report->leaks.leaked.bytes;
    for (size_t i = 0; i < report->processes.count; i++)
        if (report->processes.items[i].tally)
            finish_process(report, &report->processes.items[i]);
    for (uint32_t place = 0; place < ht_tally_stack_count(report->tally) && !report->has_stacks; place++)
        report->has_stacks = ht_tally_stack(report->tally, place) >= HT_FIRST_FRAME;
}

bool ht_report_read(ht_report *report, ht_pass *pass, ht_report_request request, ht_error *error)
{
    if (ht_pass_run(pass, HT_OBSERVERS(ht_report_begin(report, pass, request)), error))
        ht_report_conclude(report);
    return !ht_failed(error);
}

void ht_report_release(ht_report *report)
{
    for (size_t i = 0; i < report->processes.count; i++) {
        ht_process_report *own = &report->processes.items[i];
        ht_tally_destroy(own->tally == report->tally ? NULL : own->tally);
        ht_replayer_close(&own->replayer);
        ht_growth_release(&own->growth);
    }
    for (size_t i = 0; i < report->rankings.count; i++)
        ht_ranking_release(&report->rankings.items[i]);
    ht_tally_destroy(report->tally);
    ht_leak_sorter_release(&report->sorter);
    ht_summary_release(&report->summary);
    ht_growth_release(&report->growth);
    ht_reachability_release(&report->reachability);
    free(report->processes.items);
    free(report->place_of_member);
    free(report->rankings.items);
}

void ht_report_read_scans(ht_report *report)
{
    report->reachability = ht_reachability_of(report->pass, &report->sorter, NULL);
    ht_reachability_extend_sorter(&report->reachability, &report->sorter);
    ht_pass_add_scan_caveats(report->pass);
}

void ht_report_add_exec_caveats(const ht_report *report, uint64_t limit)
{
    for (size_t i = 0; i < report->processes.count; i++) {
        const ht_process_report *own = &report->processes.items[i];
        if (own->member->successor != HT_NO_ID && own->held_bytes > limit &&
            !ht_pass_scan(report->pass, own->index)->taken)
            ht_caveat_add(&report->pass->caveats, "before_exec",
                          "%s (%s) held %s as it made an exec, and no scan tells how much of that was lost",
                          own->member->path, own->member->program, ht_bytes(own->held_bytes).text);
    }
}

bool ht_report_require_no_unscanned(const ht_report *report, uint64_t limit, ht_error *error)
{
    for (size_t i = 0; i < report->processes.count; i++) {
        const ht_process_report *own = &report->processes.items[i];
        /* With --at, the leaked bytes are those of that moment. */
        uint64_t held =
            report->at == HT_LAST_EVENT ? own->figures.of[HT_LEAKED_BYTES].value : own->held_bytes;
        if (own->member->successor == HT_NO_ID && held > limit &&
            !ht_pass_scan(report->pass, own->index)->taken)
            return ht_fail(
                error,
                "%s (%s) has no scan for lost blocks, since it did not call exit, and may have lost the "
                "%s that it held; have it call exit, or choose the others with --process",
                own->member->path, own->member->program, ht_bytes(held).text);
    }
    return true;
}

void ht_report_find_growth(ht_report *report)
{
    ht_growth_release(&report->growth);
    report->growth.confidence = HT_GROWTH_UNJUDGED;
    for (size_t i = 0; i < report->processes.count; i++) {
        ht_process_report *own = &report->processes.items[i];
        if (own->tally && !own->growth.by_calls)
            judge_growth(report, own);
        ht_growth_add(&report->growth, &own->growth, &report->sorter);
    }
    for (size_t i = 0; i < report->growth.stacks.count; i++)
        ht_tally_add(report->tally, report->growth.stacks.items[i].stack, HT_GROWTH_BYTES,
                     report->growth.stacks.items[i].figures.gained);
}

static void judge_by_calls(ht_report *report, ht_process_report *own)
{
    judge_growth(report, own);
    /* In its first second, a program is still starting. */
    if (report->pass->catalog->recorded && own->growth.stacks.count)
        own->growth.confidence = HT_GROWTH_UNSETTLED;
    ht_tally_destroy(own->tally);
    own->tally = NULL;
}

static void count_by_calls(void *self, const ht_step *step)
{
    ht_process_report *own = process_of(self, step);
    if (own->growth.confidence != HT_GROWTH_UNJUDGED)
        return;
    own->tally = own->tally ? own->tally : ht_tally_create(true);
    ht_tally_step(own->tally, step);
    if (step->kind == HT_STEP_PROCESS_END)
        judge_by_calls(self, own);
}

static void add_growth_caveats(const ht_report *report)
{
    ht_pass *pass = report->pass;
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
    if (pass->sample_bytes)
        ht_caveat_add(&pass->caveats, "slow_growth",
                      "in this sample a stack that gains less than about %s may not be seen to grow; for "
                      "slower leaks, record for longer or with a smaller --sample",
                      ht_bytes(pass->sample_bytes * HT_SAMPLES_TO_FIND).text);
    if (report->growth.confidence == HT_GROWTH_UNJUDGED)
        ht_caveat_add(&pass->caveats, "too_short", "%s is too short to tell what grows; record for longer",
                      pass->name);
    else if (report->growth.confidence == HT_GROWTH_UNSETTLED)
        ht_caveat_add(&pass->caveats, "too_short",
                      "%s is too short to tell a filling cache from a leak; record until the program has "
                      "started and its caches are full",
                      pass->name);
}

bool ht_report_insist_on_growth(ht_report *report, ht_error *error)
{
    bool all_judged = true;
    for (size_t i = 0; i < report->processes.count; i++) {
        ht_process_report *own = &report->processes.items[i];
        if (own->tally)
            judge_growth(report, own);
        own->tally = NULL;
        all_judged &= own->growth.confidence != HT_GROWTH_UNJUDGED;
    }
    if (!all_judged &&
        !ht_pass_run(report->pass, HT_OBSERVERS({.on_step = count_by_calls, .self = report}), error))
        return false;
    for (size_t i = 0; i < report->processes.count; i++)
        if (report->processes.items[i].tally)
            judge_by_calls(report, &report->processes.items[i]);
    ht_report_find_growth(report);
    add_growth_caveats(report);
    return true;
}

static void add_ranking(ht_report *report, const ht_listing *listing, ht_measure measure,
                        ht_ranking_shape shape)
{
    shape.or_one_more = !listing->has_top && !shape.whole_stacks;
    shape.sites = ht_listing_top(listing, shape.sites);
    shape.paths = ht_lists_all(listing) ? 0 : ht_max(shape.paths, listing->top);
    *HT_PUSH(report->rankings) =
        ht_ranking_of(ht_all_stacks(report->tally), report->pass->namer, measure, shape);
}

void ht_report_rank(ht_report *report, const ht_listing *listing)
{
    if (report->request.growth && report->has_stacks)
        ht_report_find_growth(report);
    if (!listing->whole_stacks)
        report->other_spaces = ht_other_spaces_of(report->pass);
    if (listing->whole_stacks)
        add_ranking(report, listing, listing->sort,
                    (ht_ranking_shape){.sites = HT_JSON_SITES, .whole_stacks = true, .keeps_empty = true});
    else if (listing->sorted || report->at != HT_LAST_EVENT)
        add_ranking(report, listing, listing->sort, sorted_shape);
    else
        for (size_t i = 0; i < HT_COUNT(overview_shapes); i++)
            add_ranking(report, listing, ht_sort_measures[i], overview_shapes[i]);
}
