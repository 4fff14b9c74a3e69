#include "tools/analysis/report.h"

#include "tools/support/sort.h"

/* A process that still runs is long enough to list after this, however long the others have run. */
enum { LONG_ENOUGH_MS = 30000 };

/* Any process may gain this much as it starts. */
enum { LEAST_BRIEF_GAIN = 1 << 20 };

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
    own->tally = report->pass->merge ? ht_tally_create(report->pass->catalog) : report->tally;
    if (report->live_is_kept)
        ht_tally_keep_live(own->tally);
    if (report->request.heap && !ht_replayer_open(&own->replayer, report->request.heap, &(ht_error){0}))
        ht_out_of_memory();
}

static void judge_growth(ht_report *report, ht_process_report *own)
{
    const ht_pass *pass = report->pass;
    ht_growth_subject subject = ht_growth_subject_of(pass, own->index);
    subject.start_ms = own->start_ms;
    subject.end_ms = own->end_ms;
    subject.has_ended |= own->is_ending;
    ht_growth_release(&own->growth);
    own->growth = ht_growth_of(own->tally, &report->sorter, subject);
}

/* A run may have thousands of processes, so each is summed up and let go as it ends. */
static void finish_process(ht_report *report, ht_process_report *own)
{
    const ht_pass *pass = report->pass;
    if (!own->is_ending) {
        own->held_bytes = ht_tally_held_bytes(own->tally);
        own->end_ms = pass->to < pass->whole.events ? report->summary.last_time_ms : pass->end_ms;
    }
    if (own->replayer.mirror)
        own->heap = ht_mirror_figures(own->replayer.mirror);
    ht_replayer_close(&own->replayer);
    if (own->tally == report->tally) {
        own->figures = report->summary.totals;
        own->start_ms = pass->from > 1 ? ht_min(report->summary.first_time_ms, own->end_ms) : pass->first_ms;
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
    if (!ht_tally_stack_count(own->tally))
        own->start_ms = step->event->call.time_ms;
    if (step->kind != HT_STEP_CALL && !own->is_ending) {
        own->is_ending = true;
        own->end_ms = step->event->call.time_ms;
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
                          .tally = ht_tally_create(pass->catalog),
                          .place_of_member = ht_alloc(ht_pass_members(pass), sizeof(uint32_t))};
    report->sorter = ht_leak_sorter_of(pass->namer, report->tally, request.suppressions);
    for (uint32_t i = 0; i < ht_pass_members(pass); i++) {
        report->place_of_member[i] = (uint32_t)report->processes.count;
        if (ht_pass_member(pass, i)->chosen)
            *HT_PUSH(report->processes) = (ht_process_report){.member = ht_pass_member(pass, i), .index = i};
    }
    if (pass->merge)
        ht_tally_drop_low_water(report->tally); /* each process has its own */
    else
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

static uint64_t lifetime_of(const ht_process_report *own)
{
    return own->end_ms - ht_min(own->end_ms, own->start_ms);
}

/* A compiler grows until it exits, and a build has thousands. So a run's growth is that of the processes that
 * lived a quarter as long as the longest, or still run. */
static bool is_brief(const ht_process_report *own, uint64_t longest_ms)
{
    return longest_ms >= HT_SHORTEST_TIMED_MS &&
           lifetime_of(own) < (own->is_ending ? longest_ms / 4 : ht_min(longest_ms / 4, LONG_ENOUGH_MS));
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
    if (!own->goes_by_calls)
        return;
    if (!own->tally) {
        own->tally = ht_tally_create(NULL);
        ht_tally_skip_start_up(own->tally, own->start_ms + own->growth.start_up_ms);
    }
    ht_tally_step(own->tally, step);
    if (step->kind == HT_STEP_PROCESS_END)
        judge_by_calls(self, own);
}

static uint64_t gain_of(const ht_growth *growth)
{
    return ht_max(growth->functions.count ? growth->gained.value : 0, growth->rss.gained_bytes);
}

static void add_up_growth(ht_report *report, uint64_t longest_ms)
{
    const ht_process_report *first = report->processes.items, *end = first + report->processes.count;
    bool has_times = false;
    for (const ht_process_report *own = first; own < end; own++)
        has_times |= !is_brief(own, longest_ms) && own->growth.confidence != HT_GROWTH_UNJUDGED &&
                     !own->growth.by_calls;
    for (const ht_process_report *own = first; own < end; own++) {
        /* A rate by calls cannot be added to one by the time. */
        if (!is_brief(own, longest_ms) && !(has_times && own->growth.by_calls)) {
            ht_growth_add(&report->growth, &own->growth, &report->sorter);
            continue;
        }
        report->growth.heap_bytes = ht_max(report->growth.heap_bytes, own->growth.heap_bytes);
        report->brief_processes += own->figures.of[HT_EVENTS].value || gain_of(&own->growth);
        if (gain_of(&own->growth) > ht_max(report->brief_gain, LEAST_BRIEF_GAIN)) {
            report->brief_grower = own;
            report->brief_gain = gain_of(&own->growth);
        }
    }
    ht_growth_conclude(&report->growth);
    uint64_t lost = 0;
    for (size_t i = 0; i < report->growth.stacks.count; i++) {
        const ht_growing_stack *own = &report->growth.stacks.items[i];
        const ht_scanned_stack *scanned = ht_reachability_find(&report->reachability, own->stack);
        ht_tally_add(report->tally, own->stack, HT_GROWTH_BYTES, own->figures.gained);
        lost += scanned ? ht_min(ht_bytes_lost(scanned), own->figures.gained.value) : 0;
    }
    /* What the program cannot reach is no cache. */
    if (report->growth.confidence == HT_GROWTH_UNSETTLED && lost > report->growth.gained.value / 10 * 9)
        report->growth.confidence = HT_GROWTH_JUDGED;
}

void ht_report_add_growth_caveats(const ht_report *report)
{
    ht_growth_add_caveats(&report->growth, report->pass);
    if (report->brief_grower)
        ht_caveat_add(&report->pass->caveats, "brief_processes",
                      "the growth of the run leaves out its brief processes, of which %s (%s) gained most",
                      report->brief_grower->member->path, report->brief_grower->member->program);
}

static bool find_growth(ht_report *report, ht_growth_effort effort, ht_error *error)
{
    ht_process_report *first = report->processes.items, *end = first + report->processes.count;
    uint64_t longest_ms = 0;
    for (const ht_process_report *own = first; own < end; own++)
        longest_ms = ht_max(longest_ms, lifetime_of(own));
    bool reads_again = false;
    for (ht_process_report *own = first; own < end; own++) {
        if (own->tally)
            judge_growth(report, own);
        own->tally = NULL;
        /* A large process that lives long is always part of a run's growth. */
        bool matters = effort == HT_GROWTH_OF_RUN ||
                       (report->pass->merge && report->processes.count > 1 &&
                        longest_ms >= HT_SHORTEST_TIMED_MS && own->held_bytes > LEAST_BRIEF_GAIN);
        reads_again |= own->goes_by_calls =
            own->growth.confidence == HT_GROWTH_UNJUDGED && !own->growth.by_calls &&
            (effort == HT_GROWTH_OF_EVERY_PROCESS || (matters && !is_brief(own, longest_ms)));
    }
    ht_tally_drop_low_water(report->tally);
    if (reads_again &&
        !ht_pass_run(report->pass, HT_OBSERVERS({.on_step = count_by_calls, .self = report}), error))
        return false;
    for (ht_process_report *own = first; own < end; own++)
        if (own->tally)
            judge_by_calls(report, own);
    add_up_growth(report, longest_ms);
    if (effort == HT_GROWTH_OF_RUN ||
        (effort == HT_GROWTH_IF_PLAIN && (ht_growth_has_news(&report->growth) || report->brief_grower)))
        ht_report_add_growth_caveats(report);
    return true;
}

/* The scans come first, since what a suppressed block holds is suppressed too. */
bool ht_report_judge(ht_report *report, ht_growth_effort effort, ht_error *error)
{
    const ht_reachability *scans = &report->reachability;
    report->reachability = ht_reachability_of(report->pass, &report->sorter, NULL);
    ht_reachability_extend_sorter(scans, &report->sorter);
    ht_pass_add_scan_caveats(report->pass);
    for (size_t i = 0; i < scans->lost_stacks.count && !ht_pass_narrows_by_time_or_thread(report->pass); i++)
        if (ht_tally_has(report->tally, (uint32_t)scans->lost_stacks.items[i]->stack))
            ht_tally_add(report->tally, (uint32_t)scans->lost_stacks.items[i]->stack, HT_LOST_BYTES,
                         ht_exact(ht_bytes_lost(scans->lost_stacks.items[i])));
    return !report->request.growth || find_growth(report, effort, error);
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
