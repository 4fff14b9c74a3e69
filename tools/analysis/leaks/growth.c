#include "tools/analysis/leaks/growth.h"

#include "tools/analysis/leaks/trend.h"
#include "tools/analysis/leaks/verdicts.h"
#include "tools/support/sort.h"
#include "tools/support/strings.h"

#include <math.h>

enum {
    SETTLED_MS = 10 * 60 * 1000, /* by when a server's caches are taken to be full */
    /* A gain is negligible if it is below both: so a firmware's small leak counts, and so does a slow one in
       a huge heap. */
    NEGLIGIBLE_PARTS = 500,
    NEGLIGIBLE_BYTES = 64 << 10,
    NEGLIGIBLE_SUM_PARTS = 50, /* all such gains together must stay below this part of the heap too */
    BLOCK_OVERHEAD = 32,       /* about the most that an allocator adds to a small block */
};

static void add_rises(ht_unlisted_rise *sum, ht_unlisted_rise part)
{
    sum->count += part.count;
    ht_figure_add(&sum->gained, part.gained);
    sum->stack = part.its_gain > sum->its_gain ? part.stack : sum->stack;
    sum->its_gain = ht_max(sum->its_gain, part.its_gain);
}

void ht_unlisted_rise_add(ht_unlisted_rise *sum, ht_figure gained, uint32_t stack)
{
    add_rises(sum, (ht_unlisted_rise){1, gained, stack, gained.value});
}

static int faster_first(const ht_growth_figures *a, uint32_t a_stack, const ht_growth_figures *b,
                        uint32_t b_stack)
{
    return a->rate != b->rate ? (a->rate < b->rate) - (a->rate > b->rate) : ht_compare(a_stack, b_stack);
}

static int by_stack_rate(const void *left, const void *right)
{
    const ht_growing_stack *a = left, *b = right;
    return a->is_negligible != b->is_negligible ? a->is_negligible - b->is_negligible
                                                : faster_first(&a->figures, a->stack, &b->figures, b->stack);
}

static int by_function_rate(const void *left, const void *right)
{
    const ht_growing_function *a = left, *b = right;
    return faster_first(&a->figures, a->stack, &b->figures, b->stack);
}

static void add_figures(ht_growth_figures *sum, const ht_growth_figures *part)
{
    ht_figure_add(&sum->gained, part->gained);
    ht_amount_add(&sum->live, part->live);
    sum->rate += part->rate;
    sum->rate_variance += part->rate_variance;
    for (size_t point = 0; point < HT_CURVE_POINTS; point++)
        sum->curve[point] += part->curve[point];
}

static void add_to_function(ht_growing_function *function, const ht_growing_stack *own)
{
    add_figures(&function->figures, &own->figures);
    uint32_t line = own->where ? own->where->line : 0;
    size_t at = 0;
    while (function->lines[at] && function->lines[at] != line)
        at++;
    if (at < HT_GROWTH_LINES)
        function->lines[at] = line;
    else
        function->more_lines = true;
}

static uint64_t key_of_function(const ht_location *where)
{
    const char *place = !where ? "" : where->file ? where->file : where->module ? where->module : "";
    return ht_hash_number(ht_hash_string(place), ht_hash_string(where ? where->function : ""));
}

/* Each process has its own calls, so rates by calls cannot be compared. */
static int by_function_gain(const void *left, const void *right)
{
    const ht_growing_function *a = left, *b = right;
    int order = ht_compare(b->figures.gained.value, a->figures.gained.value);
    return order ? order : ht_compare(a->stack, b->stack);
}

static uint64_t negligible_bytes(const ht_growth *growth)
{
    return ht_min(growth->heap_bytes / NEGLIGIBLE_PARTS, NEGLIGIBLE_BYTES);
}

/* The least gain of a function that gets a row. */
static uint64_t least_listed(const ht_growth *growth)
{
    uint64_t least = negligible_bytes(growth), sum = 0;
    for (size_t i = 0; i < growth->functions.count; i++) {
        uint64_t gained = growth->functions.items[i].figures.gained.value;
        sum += gained < least ? gained : 0;
    }
    return sum > growth->heap_bytes / NEGLIGIBLE_SUM_PARTS ? 0 : least;
}

void ht_growth_conclude(ht_growth *growth)
{
    ht_map_clear(&growth->ids);
    HT_SORT(growth->stacks, by_stack_rate);
    ht_map names = ht_map_of(sizeof(uint64_t));
    ht_growing_stack *first = growth->stacks.items;
    for (ht_growing_stack *own = first; own && own < first + growth->stacks.count; own++) {
        uint32_t id = ht_map_id(&names, key_of_function(own->where));
        if (id == growth->functions.count)
            *HT_PUSH(growth->functions) = (ht_growing_function){.stack = own->stack, .where = own->where};
        own->function_stack = growth->functions.items[id].stack;
        add_to_function(&growth->functions.items[id], own);
        ht_figure_add(&growth->gained, own->figures.gained);
    }
    uint64_t least = least_listed(growth);
    for (ht_growing_stack *own = first; own && own < first + growth->stacks.count; own++)
        own->is_negligible =
            growth->functions.items[ht_map_id(&names, key_of_function(own->where))].figures.gained.value <
            least;
    growth->functions.count = 0;
    for (const ht_growing_function *own = growth->functions.items;
         own && own < growth->functions.items + names.count; own++)
        if (own->figures.gained.value < least)
            ht_unlisted_rise_add(&growth->negligible, own->figures.gained, own->stack);
        else
            growth->functions.items[growth->functions.count++] = *own;
    ht_map_clear(&names);
    HT_SORT(growth->stacks, by_stack_rate);
    HT_SORT(growth->functions, growth->by_calls ? by_function_gain : by_function_rate);
    /* A doubt must not distract from a surer and larger finding. */
    ht_unlisted_rise *doubts[] = {&growth->lead, &growth->at_start_up, &growth->levelled};
    for (size_t i = 0; i < HT_COUNT(doubts); i++)
        if (doubts[i]->its_gain < ht_max(negligible_bytes(growth), growth->gained.value))
            *doubts[i] = (ht_unlisted_rise){0};
    /* A lead of one or two samples means something only in a heap of few. */
    if (growth->lead.gained.variance * 3 > pow((double)growth->lead.its_gain, 2) &&
        growth->lead.its_gain < growth->heap_bytes / 10)
        growth->lead = (ht_unlisted_rise){0};
    if (growth->turnover.gained.value < negligible_bytes(growth))
        growth->turnover = (ht_unlisted_rise){0};
}

/* The most RSS that malloc's blocks can have added after the start-up. Size classes add up to a quarter, and
 * holes as much. */
static uint64_t most_added_by_malloc(const ht_growth *growth, const ht_low_water *marks, ht_phases phases,
                                     const uint64_t totals[], uint64_t sample_bytes)
{
    uint64_t bytes = growth->gained.value + growth->turnover.gained.value, blocks = 0;
    if (phases.shutdown > phases.idle) {
        size_t last = phases.shutdown - 1, first = phases.idle + (last - phases.idle) / 4;
        bytes = ht_max(bytes, (totals[last] - ht_min(totals[last], totals[first])) / 3 * 4);
        blocks = marks->activity[last].live_blocks;
        blocks = (blocks - ht_min(blocks, marks->activity[first].live_blocks)) / 3 * 4;
    }
    return ht_most_behind(bytes + bytes / 2, sample_bytes) + blocks * BLOCK_OVERHEAD;
}

/* A process may call malloc seldom or never, so RSS is judged over its whole life too. */
static ht_rss_growth judge_rss(const ht_growth *growth, const ht_growth_subject *subject,
                               uint64_t explained_bytes)
{
    uint64_t start_ms = subject->start_ms + growth->start_up_ms, end_ms = subject->end_ms;
    if (!subject->has_all_calls || end_ms < start_ms + HT_SHORTEST_TIMED_MS)
        return (ht_rss_growth){0};
    uint64_t load_ms = start_ms + growth->idle_ms, pause_ms = end_ms - growth->pause_ms;
    ht_rss_growth rss = {0};
    if ((growth->pause_ms || growth->idle_ms) && pause_ms >= load_ms + HT_SHORTEST_TIMED_MS)
        rss = ht_rss_growth_of(subject->rss, load_ms, pause_ms, explained_bytes,
                               subject->has_ended && !growth->pause_ms);
    return rss.gained_bytes
               ? rss
               : ht_rss_growth_of(subject->rss, start_ms, end_ms, explained_bytes, subject->has_ended);
}

ht_growth_subject ht_growth_subject_of(const ht_pass *pass, uint32_t member)
{
    bool is_whole = pass->read_whole && pass->to >= pass->whole.events,
         attached = pass->catalog->process.attached;
    return (ht_growth_subject){
        .rss = pass->merge ? ht_merge_rss(pass->merge, member) : &pass->catalog->rss,
        .start_ms = pass->first_ms,
        .end_ms = is_whole ? pass->end_ms : pass->time_ms,
        .has_ended = is_whole && !pass->merge && !pass->catalog->running,
        .has_start = !attached && pass->from <= 1,
        .has_all_calls = !pass->selection.thread && !pass->selection.focus.count,
        .attached = attached,
    };
}

/* A few samples make too few spans to judge. Unless they all came at once, the stack that keeps most of them
 * is the lead. */
static ht_unlisted_rise lead_of_few_samples(const ht_tally *tally, ht_leak_sorter *sorter,
                                            uint64_t sample_bytes)
{
    enum { AT_ONCE_MS = 250 };
    ht_unlisted_rise lead = {0};
    ht_summary summary = ht_tally_summary(tally);
    bool few_and_apart = summary.totals.of[HT_EVENTS].value < HT_SAMPLES_TO_FIND &&
                         summary.last_time_ms > summary.first_time_ms + AT_ONCE_MS;
    ht_summary_release(&summary);
    for (uint32_t place = 0; few_and_apart && place < ht_tally_stack_count(tally); place++) {
        ht_figure live = ht_tally_figure(tally, place, HT_LIVE_BYTES);
        uint32_t stack = ht_tally_stack(tally, place);
        if (live.value > ht_max(lead.its_gain, sample_bytes * 3 / 2) &&
            ht_tally_figure(tally, place, HT_LIVE_BLOCKS).value > 1 &&
            ht_leak_sorter_class(sorter, stack) < HT_SUPPRESSED)
            lead = (ht_unlisted_rise){1, live, stack, live.value};
    }
    return lead;
}

ht_growth ht_growth_of(const ht_tally *tally, ht_leak_sorter *sorter, ht_growth_subject subject)
{
    const ht_low_water *marks = ht_tally_low_water(tally);
    const ht_last_fall *fall = ht_tally_last_fall(tally);
    uint64_t sample_bytes = ht_namer_catalog(sorter->namer)->process.sample_bytes,
             length = marks->count * marks->width;
    ht_growth growth = {.sampled = sample_bytes,
                        .by_calls = marks->by_calls,
                        .start_ms = subject.start_ms,
                        .end_ms = subject.end_ms};
    bool shuts_down = subject.has_ended && (marks->by_calls || subject.end_ms < fall->deadline);
    ht_phases phases = ht_phases_of(marks, subject.has_start, shuts_down ? fall->time : UINT64_MAX);
    if (!marks->by_calls) {
        growth.start_up_ms =
            phases.idle ? ht_low_water_time(marks, phases.idle) - ht_min(subject.start_ms, marks->start) : 0;
        growth.idle_ms = (phases.load - phases.idle) * marks->width;
        /* A pause without any call has no spans. */
        size_t pause = phases.pause < phases.shutdown ? phases.pause : marks->count + 1;
        growth.pause_ms = subject.end_ms - ht_min(subject.end_ms, ht_low_water_time(marks, pause));
    }
    uint64_t totals[HT_SPANS] = {0};
    for (size_t place = 0; place < marks->curves.count; place++)
        ht_low_water_add_to(marks, place, totals);
    growth.start_up_bytes = totals[phases.idle + 1];
    if (marks->count >= HT_SPANS / 2 && (marks->by_calls || length + marks->width >= HT_SHORTEST_TIMED_MS)) {
        ht_judge_stacks(&growth, tally, sorter, &subject, phases, totals);
        growth.heap_bytes = totals[phases.shutdown - 1];
        if (subject.attached && subject.rss->count)
            growth.heap_bytes = ht_max(growth.heap_bytes, ht_anonymous_rss(subject.rss->items));
        ht_growth_conclude(&growth);
        bool is_short = marks->by_calls || length < SETTLED_MS;
        bool was_mostly_idle = 2 * (phases.pause - phases.load) < phases.shutdown - phases.idle ||
                               ht_load_comes_in_bursts(marks, phases.load, phases.pause);
        growth.confidence = is_short && (growth.gained.value > growth.heap_bytes / 2 || was_mostly_idle)
                                ? HT_GROWTH_UNSETTLED
                                : HT_GROWTH_JUDGED;
    } else if (sample_bytes) {
        growth.lead = lead_of_few_samples(tally, sorter, sample_bytes);
    }
    growth.rss =
        judge_rss(&growth, &subject, most_added_by_malloc(&growth, marks, phases, totals, sample_bytes));
    growth.rss.may_be_old_blocks = growth.rss.kind == HT_PRIVATE_MEMORY && phases.shutdown &&
                                   totals[phases.shutdown - 1] > growth.rss.bytes / 10 * 9;
    return growth;
}

static void add_stack(ht_growth *sum, const ht_growing_stack *own, uint64_t start_ms)
{
    uint32_t id = ht_map_id(&sum->ids, own->stack);
    if (id == sum->stacks.count) {
        *HT_PUSH(sum->stacks) = *own;
        return;
    }
    ht_growing_stack *known = &sum->stacks.items[id];
    /* The rates of processes that followed each other do not add up. */
    if (known->end_ms <= start_ms)
        known->figures.rate = known->figures.rate_variance = 0;
    add_figures(&known->figures, &own->figures);
    known->end_ms = ht_max(known->end_ms, own->end_ms);
    known->load_fell |= own->load_fell;
}

static void keep_larger(ht_unlisted_rise *own, ht_unlisted_rise other)
{
    *own = other.its_gain > own->its_gain ? other : *own;
}

void ht_growth_add(ht_growth *sum, const ht_growth *part, ht_leak_sorter *sorter)
{
    sum->rss = part->rss.gained_bytes > sum->rss.gained_bytes ? part->rss : sum->rss;
    sum->heap_bytes = ht_max(sum->heap_bytes, part->heap_bytes);
    keep_larger(&sum->lead, part->lead);
    if (sum->confidence == HT_GROWTH_UNJUDGED) {
        sum->start_ms = part->start_ms;
        sum->end_ms = part->end_ms;
        sum->sampled = part->sampled;
        sum->by_calls = part->by_calls;
        sum->ids = ht_map_of(sizeof(uint64_t));
    }
    if (part->confidence == HT_GROWTH_UNJUDGED)
        return;
    sum->confidence = part->confidence > sum->confidence ? part->confidence : sum->confidence;
    if (part->end_ms - part->start_ms >= sum->end_ms - sum->start_ms) {
        sum->start_ms = part->start_ms;
        sum->end_ms = part->end_ms;
        sum->start_up_ms = part->start_up_ms;
        sum->idle_ms = part->idle_ms;
        sum->pause_ms = part->pause_ms;
        sum->start_up_bytes = part->start_up_bytes;
    }
    add_rises(&sum->turnover, part->turnover);

    keep_larger(&sum->at_start_up, part->at_start_up);
    keep_larger(&sum->levelled, part->levelled);
    for (size_t i = 0; i < part->stacks.count; i++)
        if (ht_leak_sorter_class(sorter, part->stacks.items[i].stack) < HT_SUPPRESSED) {
            ht_growing_stack own = part->stacks.items[i];
            own.is_negligible = false;
            add_stack(sum, &own, part->start_ms);
        }
}

void ht_growth_release(ht_growth *growth)
{
    free(growth->stacks.items);
    free(growth->functions.items);
    *growth = (ht_growth){0};
}

static const char *name_of(ht_namer *namer, uint32_t stack)
{
    const ht_location *site = ht_namer_site(namer, stack);
    return site ? ht_namer_short_name(namer, site) : "calls without a stack";
}

void ht_growth_add_caveats(const ht_growth *growth, ht_pass *pass)
{
    ht_caveats *caveats = &pass->caveats;
    bool load_fell = false;
    for (size_t i = 0; i < growth->stacks.count; i++)
        load_fell |= growth->stacks.items[i].load_fell && !growth->stacks.items[i].is_negligible;
    if (load_fell)
        ht_caveat_add(
            caveats, "load_fell",
            "%s makes fewer calls than it did, so what grew with the load is listed although it has slowed "
            "down or stopped; to be sure, ask again under load",
            pass->name);
    if (growth->rss.gained_bytes)
        ht_caveat_add(caveats, "rss_grows",
                      "%s: %s keeps growing by more than malloc's new blocks explain, and the sites' figures "
                      "leave that out",
                      pass->name, ht_memory_kind_name(growth->rss.kind));
    if (growth->turnover.count)
        ht_caveat_add(caveats, "turnover",
                      "%s: new blocks of %s are taken to replace older ones, since the memory in use does "
                      "not rise with them; to be sure, record until all have been replaced",
                      pass->name, name_of(pass->namer, growth->turnover.stack));
    if (growth->lead.count && growth->sampled)
        ht_caveat_add(caveats, "thin_sample", "%s has too few samples to tell whether %s keeps growing",
                      pass->name, name_of(pass->namer, growth->lead.stack));
    else if (growth->lead.count)
        ht_caveat_add(caveats, "still_rising",
                      "%s: %s was still rising as the load or the trace ended, but too briefly or unevenly "
                      "to count as growth",
                      pass->name, name_of(pass->namer, growth->lead.stack));
    if (growth->at_start_up.count)
        ht_caveat_add(
            caveats, "start_up",
            "%s: the rise of %s is taken for part of the start-up; if that time was a load, it may be a leak",
            pass->name, name_of(pass->namer, growth->at_start_up.stack));
    if (pass->sample_bytes)
        ht_caveat_add(caveats, "slow_growth",
                      "in this sample a stack that gains less than about %s may not be seen to grow; for "
                      "slower leaks, record for longer or with a smaller --sample",
                      ht_bytes(pass->sample_bytes * HT_SAMPLES_TO_FIND).text);
    if (growth->confidence == HT_GROWTH_UNJUDGED && !growth->rss.gained_bytes)
        ht_caveat_add(caveats, "too_short", "%s is too short to tell what grows; record for longer",
                      pass->name);
    else if (growth->confidence == HT_GROWTH_UNSETTLED && growth->functions.count)
        ht_caveat_add(caveats, "too_short",
                      "%s is too short to tell a filling cache from a leak; record until the program has "
                      "started and its caches are full",
                      pass->name);
}
