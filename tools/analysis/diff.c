#include "tools/analysis/diff.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/sites.h"
#include "tools/support/sort.h"

enum { OVERVIEW_SITES = 3, PATHS_SHOWN = 2 };

enum { OLD, NEW, SIDES };

/* A site of either side, or of both. There may be a million, so their figures are summed when needed. */
typedef struct {
    uint64_t key;
    ht_site sides[SIDES];
    uint64_t weights[5];
} site_pair;

typedef struct {
    ht_sites sites[SIDES];
    HT_ARRAY(site_pair) changed; /* most first */
} pairing;

typedef struct {
    uint64_t key;
    ht_changed_program change;
} program_record;

static uint64_t distance_of(const ht_change *change, ht_measure measure)
{
    return ht_distance(change->before.of[measure].value, change->after.of[measure].value);
}

/* A side that drew few blocks or none would look sure. So it has at least the variance that the other side's
 * blocks would have in its sample, up to FEW_BLOCKS of them. */
static double side_variance(const ht_report *side, ht_figure own, const ht_figures *other, ht_measure measure)
{
    enum { FEW_BLOCKS = 9 };
    uint64_t calls = other->of[HT_CALLS].value;
    if (!side->pass->sample_bytes || !calls || own.value >= other->of[measure].value)
        return own.variance;
    double size = fmax((double)other->of[HT_BYTES_ALLOCATED].value / (double)calls, 1);
    double unit = ht_measures[measure].is_bytes ? size : 1;
    double weight = unit / -expm1(-size / (double)side->pass->sample_bytes);
    return fmax(own.variance, fmin((double)other->of[measure].value, FEW_BLOCKS * weight) * (weight - unit));
}

/* Two moments of one trace share blocks, whose errors cancel. What is left are the young blocks, and the old
 * ones that have gone. */
ht_figure ht_change_size(const ht_diff *diff, const ht_change *change, ht_measure measure)
{
    ht_figure before = change->before.of[measure], after = change->after.of[measure];
    double variance = after.variance - before.variance;
    if (!diff->of_one_trace || measure == HT_PEAK_BYTES)
        variance = side_variance(&diff->before, before, &change->after, measure) +
                   side_variance(&diff->after, after, &change->before, measure);
    else if (measure == HT_LEAKED_BYTES)
        variance = 2 * change->after.of[HT_YOUNG_BYTES].variance - variance;
    return (ht_figure){distance_of(change, measure), variance};
}

static ht_namer *namer_of(const ht_diff *diff, size_t side)
{
    return (side == NEW ? &diff->after : &diff->before)->pass->namer;
}

static ht_change change_of(const ht_diff *diff, const site_pair *pair)
{
    size_t named = pair->sides[NEW].stacks.count ? NEW : OLD;
    return (ht_change){ht_stacks_figures(pair->sides[OLD].stacks), ht_stacks_figures(pair->sides[NEW].stacks),
                       namer_of(diff, named), pair->sides[named].stack};
}

static int by_weights(const void *left, const void *right)
{
    const site_pair *a = left, *b = right;
    int order = 0;
    for (size_t i = 0; i < HT_COUNT(a->weights) && !order; i++)
        order = ht_compare(b->weights[i], a->weights[i]);
    return order ? order : ht_compare(a->key, b->key);
}

/* The sites that differ by the grouping's measure or, with `by_any`, by any at all. */
static pairing pair_sites(const ht_diff *diff, const ht_stacks stacks[SIDES], ht_grouping how, bool by_any)
{
    pairing pairs = {0};
    ht_map joined = ht_map_of(sizeof(site_pair));
    for (size_t side = 0; side < SIDES; side++) {
        how.namer = namer_of(diff, side);
        ht_sites sites = pairs.sites[side] = ht_sites_of(stacks[side], how);
        for (size_t i = 0; i < sites.count; i++)
            ((site_pair *)ht_map_at(&joined, sites.items[i].key))->sides[side] = sites.items[i];
    }
    for (uint32_t id = 0; id < joined.count; id++) {
        const site_pair *pair = ht_map_record(&joined, id);
        ht_change change = change_of(diff, pair);
        ht_figure size = ht_change_size(diff, &change, how.measure);
        bool differs = size.value;
        for (ht_measure measure = 0; by_any && measure < HT_MEASURE_COUNT; measure++)
            differs |= distance_of(&change, measure) != 0;
        /* In a sample, a large site's chance changes are not to come before a small one's real change. */
        if (differs)
            *HT_PUSH(pairs.changed) =
                (site_pair){pair->key,
                            {pair->sides[OLD], pair->sides[NEW]},
                            {size.value - ht_min(size.value, 2 * ht_standard_error_of(size)), size.value,
                             distance_of(&change, HT_LEAKED_BYTES), distance_of(&change, HT_BYTES_ALLOCATED),
                             distance_of(&change, HT_CALLS)}};
    }
    ht_map_clear(&joined);
    HT_SORT(pairs.changed, by_weights);
    return pairs;
}

static void release_pairs(pairing *pairs)
{
    ht_sites_release(&pairs->sites[OLD]);
    ht_sites_release(&pairs->sites[NEW]);
    free(pairs->changed.items);
}

static void find_lines(ht_changed_site *row, ht_stacks stacks, ht_namer *namer, ht_measure measure)
{
    ht_sites lines = ht_sites_of(stacks, (ht_grouping){namer, HT_SAME_SITE, measure, true});
    row->several_lines |= lines.count > 1;
    if (lines.count && namer == row->site.namer) {
        row->more_lines = lines.count > HT_LINES_KEPT;
        for (size_t i = 0; i < HT_LINES_KEPT; i++) {
            const ht_location *site = i < lines.count ? ht_namer_site(namer, lines.items[i].stack) : NULL;
            row->lines[i] = site ? site->line : 0;
        }
    }
    ht_sites_release(&lines);
}

/* Two builds may have other lines, so their sites are functions. */
static ht_change_ranking rank(const ht_diff *diff, const ht_listing *listing, ht_measure measure, size_t top)
{
    bool whole = listing->whole_stacks;
    ht_group_by sameness = whole ? (diff->of_one_trace ? HT_SAME_LOCATIONS : HT_SAME_USER_FUNCTIONS)
                           : diff->of_one_trace ? HT_SAME_SITE
                                                : HT_SAME_SITE_FUNCTION;
    ht_stacks all[SIDES] = {ht_all_stacks(diff->before.tally), ht_all_stacks(diff->after.tally)};
    pairing sites =
        pair_sites(diff, all, (ht_grouping){NULL, sameness, measure, whole}, whole && !diff->of_one_trace);
    ht_change_ranking ranking = {.measure = measure,
                                 .other_sites = sites.changed.count - ht_shown(sites.changed.count, top)};
    for (size_t i = 0; i < ht_shown(sites.changed.count, top); i++) {
        const site_pair *pair = &sites.changed.items[i];
        ht_stacks stacks[SIDES] = {pair->sides[OLD].stacks, pair->sides[NEW].stacks};
        ht_changed_site *row = HT_PUSH(ranking.rows);
        row->site = change_of(diff, pair);
        for (size_t side = 0; side < SIDES; side++)
            find_lines(row, stacks[side], namer_of(diff, side), measure);
        if (whole)
            continue;
        pairing paths = pair_sites(diff, stacks, (ht_grouping){NULL, HT_SAME_CALLERS, measure, true}, false);
        for (size_t path = 0; path < ht_shown(paths.changed.count, ht_lists_all(listing) ? 0 : PATHS_SHOWN);
             path++)
            *HT_PUSH(row->paths) = change_of(diff, &paths.changed.items[path]);
        row->other_paths = paths.changed.count - row->paths.count;
        release_pairs(&paths);
    }
    release_pairs(&sites);
    return ranking;
}

static void sum_by_program(ht_map *programs, const ht_report *report, bool is_new)
{
    for (size_t i = 0; i < report->processes.count && report->pass->merge; i++) {
        const ht_process_report *own = &report->processes.items[i];
        ht_changed_program *change =
            &((program_record *)ht_map_at(programs, ht_hash_string(own->member->program)))->change;
        change->program = own->member->program;
        ++*(is_new ? &change->processes_after : &change->processes_before);
        ht_figures_add(is_new ? &change->figures.after : &change->figures.before, &own->figures);
    }
}

static int by_program_change(const void *left, const void *right)
{
    const ht_changed_program *a = left, *b = right;
    int order =
        ht_compare(distance_of(&b->figures, HT_LEAKED_BYTES), distance_of(&a->figures, HT_LEAKED_BYTES));
    order =
        order ? order
              : ht_compare(distance_of(&b->figures, HT_PEAK_BYTES), distance_of(&a->figures, HT_PEAK_BYTES));
    return order ? order : strcmp(a->program, b->program);
}

static void compare_programs(ht_diff *diff)
{
    ht_map programs = ht_map_of(sizeof(program_record));
    sum_by_program(&programs, &diff->before, false);
    sum_by_program(&programs, &diff->after, true);
    for (uint32_t id = 0; id < programs.count; id++) {
        const ht_changed_program *change = &((program_record *)ht_map_record(&programs, id))->change;
        if (change->processes_before != change->processes_after ||
            distance_of(&change->figures, HT_LEAKED_BYTES) || distance_of(&change->figures, HT_PEAK_BYTES) ||
            distance_of(&change->figures, HT_ALLOCATIONS))
            *HT_PUSH(diff->programs) = *change;
    }
    HT_SORT(diff->programs, by_program_change);
    ht_map_clear(&programs);
}

static void compare(ht_diff *diff, const ht_listing *listing)
{
    ht_namer_tell_programs_apart(diff->before.pass->namer);
    ht_namer_tell_programs_apart(diff->after.pass->namer);
    compare_programs(diff);
    diff->whole = (ht_change){.before = ht_stacks_figures(ht_all_stacks(diff->before.tally)),
                              .after = ht_stacks_figures(ht_all_stacks(diff->after.tally))};
    bool alone = listing->whole_stacks || listing->sorted || listing->sort == HT_LEAKED_BYTES;
    size_t top = ht_listing_top(listing, listing->whole_stacks ? HT_JSON_SITES
                                         : alone               ? HT_SORTED_SITES
                                                               : OVERVIEW_SITES);
    for (size_t i = 0; i < HT_SORT_COUNT; i++) {
        ht_measure measure = ht_sort_measures[i];
        /* The overview goes past the first measures only while it has found nothing. */
        if ((ht_measures[measure].needs_every_block && ht_diff_is_sampled(diff)) ||
            (alone ? measure != listing->sort : i >= HT_OVERVIEW_MEASURES && diff->rankings.count))
            continue;
        ht_change_ranking ranking = rank(diff, listing, measure, top);
        if (ranking.rows.count || listing->whole_stacks)
            *HT_PUSH(diff->rankings) = ranking;
    }
}

bool ht_diff_moments(ht_pass *pass, uint64_t before, uint64_t after, const ht_suppressions *suppressions,
                     const ht_listing *listing, ht_diff *diff, ht_error *error)
{
    *diff = (ht_diff){.of_one_trace = true};
    ht_report_request request = {.suppressions = suppressions};
    ht_observers observers = HT_OBSERVERS(ht_report_begin_until(&diff->before, pass, request, before),
                                          ht_report_begin_until(&diff->after, pass, request, after));
    ht_tally_tell_young(diff->after.tally, before);
    if (!ht_pass_run(pass, observers, error))
        return false;
    ht_report_conclude(&diff->before);
    ht_report_conclude(&diff->after);
    compare(diff, listing);
    return true;
}

bool ht_diff_read(ht_pass *before, ht_pass *after, const ht_suppressions *suppressions,
                  const ht_listing *listing, ht_diff *diff, ht_error *error)
{
    *diff = (ht_diff){0};
    ht_report_request request = {.suppressions = suppressions};
    ht_symbols *old_names = ht_namer_symbols(before->namer), *new_names = ht_namer_symbols(after->namer);
    if (!ht_report_read(&diff->before, before, request, error) ||
        !ht_report_read(&diff->after, after, request, error))
        return false;
    /* If one program is gone, its inlined functions are unknown, and the other side must match that. */
    if (ht_symbols_need_kept_names(old_names) || ht_symbols_need_kept_names(new_names)) {
        ht_symbols_ignore_inlining(old_names);
        ht_symbols_ignore_inlining(new_names);
    }
    compare(diff, listing);
    return true;
}

void ht_diff_release(ht_diff *diff)
{
    for (size_t i = 0; i < diff->rankings.count; i++) {
        for (size_t row = 0; row < diff->rankings.items[i].rows.count; row++)
            free(diff->rankings.items[i].rows.items[row].paths.items);
        free(diff->rankings.items[i].rows.items);
    }
    free(diff->rankings.items);
    free(diff->programs.items);
    ht_report_release(&diff->before);
    ht_report_release(&diff->after);
}
