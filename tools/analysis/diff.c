#include "tools/analysis/diff.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/groups.h"

enum { OVERVIEW_SITES = 3, PATHS_SHOWN = 2 };

/* Some stacks of one run. */
typedef struct {
    const ht_sites *stacks;
    ht_namer *namer;
} diff_side;

typedef struct {
    uint64_t key;
    ht_changed_program change;
} program_record;

uint64_t ht_change_size(const ht_change *change, ht_measure measure)
{
    return ht_distance(ht_measured(&change->before, measure), ht_measured(&change->after, measure));
}

/* A side that drew few blocks or none would look sure. So it has at least the variance that the other side's
 * blocks would have in its sample, up to FEW_BLOCKS of them. */
static double side_variance(const ht_report *side, const ht_figures *own, const ht_figures *other,
                            ht_measure measure)
{
    enum { FEW_BLOCKS = 9 };
    double variance = ht_measured_variance(own, measure);
    uint64_t calls = ht_measured(other, HT_BY_CALLS);
    if (!side->pass->sample_bytes || !calls || ht_measured(own, measure) >= ht_measured(other, measure))
        return variance;
    double size = fmax((double)other->bytes_allocated / (double)calls, 1);
    double unit = ht_measure_is_bytes(measure) ? size : 1;
    double weight = unit / -expm1(-size / (double)side->pass->sample_bytes);
    return fmax(variance, fmin((double)ht_measured(other, measure), FEW_BLOCKS * weight) * (weight - unit));
}

/* Two moments of one trace share blocks, whose errors cancel. What is left are the young blocks, and the old
 * ones that have gone. */
double ht_change_variance(const ht_diff *diff, const ht_change *change, ht_measure measure)
{
    if (!diff->of_one_trace || measure == HT_BY_PEAK)
        return side_variance(&diff->before, &change->before, &change->after, measure) +
               side_variance(&diff->after, &change->after, &change->before, measure);
    double before = ht_measured_variance(&change->before, measure),
           after = ht_measured_variance(&change->after, measure);
    return measure == HT_BY_LIVE ? 2.0 * change->after.variances.young_bytes + before - after
                                 : after - before;
}

typedef struct {
    const ht_diff *diff;
    ht_measure measure;
} change_order;

/* In a sample, a large site's chance changes are not to come before a small one's real change. */
static uint64_t sure_size(const change_order *order, const ht_change *change)
{
    uint64_t size = ht_change_size(change, order->measure);
    return size - ht_min(size, 2 * ht_error_of(ht_change_variance(order->diff, change, order->measure)));
}

static int by_size(const void *first, const void *second, void *context)
{
    const ht_change *a = first;
    const ht_change *b = second;
    const change_order *by = context;
    if (ht_diff_is_sampled(by->diff) && sure_size(by, a) != sure_size(by, b))
        return sure_size(by, a) > sure_size(by, b) ? -1 : 1;
    const ht_measure order[] = {by->measure, HT_BY_LIVE, HT_BY_BYTES, HT_BY_CALLS};
    for (size_t i = 0; i < HT_COUNT(order); i++)
        if (ht_change_size(a, order[i]) != ht_change_size(b, order[i]))
            return ht_change_size(a, order[i]) > ht_change_size(b, order[i]) ? -1 : 1;
    return a->key < b->key ? -1 : a != b;
}

static void add_side(ht_map *joined, diff_side side, bool is_new, ht_group_by group_by, ht_measure measure)
{
    ht_sites sites = ht_sites_merge(side.stacks, side.namer, group_by, measure);
    for (size_t i = 0; i < sites.count; i++) {
        ht_change *change = ht_map_at(joined, sites.items[i].key);
        *(is_new ? &change->after : &change->before) = sites.items[i].figures;
        change->namer = side.namer;
        change->stack = sites.items[i].stack;
    }
    free(sites.items);
}

/* The groups in which any figure differs. */
static ht_changes changes_between(const ht_diff *diff, diff_side before, diff_side after,
                                  ht_group_by group_by, ht_measure measure)
{
    ht_map joined = ht_map_of(sizeof(ht_change));
    add_side(&joined, before, false, group_by, measure);
    add_side(&joined, after, true, group_by, measure);
    ht_changes changes = {0};
    for (uint32_t id = 0; id < joined.count; id++) {
        const ht_change *change = ht_map_record(&joined, id);
        if (memcmp(&change->before, &change->after, offsetof(ht_figures, variances)) != 0)
            *HT_PUSH(changes) = *change;
    }
    ht_map_clear(&joined);
    if (changes.count)
        qsort_r(changes.items, changes.count, sizeof *changes.items, by_size, &(change_order){diff, measure});
    return changes;
}

static ht_changes changes_by(const ht_diff *diff, diff_side before, diff_side after, ht_group_by group_by,
                             ht_measure measure)
{
    ht_changes changes = changes_between(diff, before, after, group_by, measure);
    while (changes.count && !ht_change_size(&changes.items[changes.count - 1], measure))
        changes.count--;
    return changes;
}

static void find_lines(ht_changed_site *row, diff_side side, ht_measure measure)
{
    ht_sites lines = ht_sites_merge(side.stacks, side.namer, HT_SAME_SITE, measure);
    ht_sites_rank(&lines, measure);
    row->several_lines |= lines.count > 1;
    if (lines.count && side.namer == row->site.namer) {
        row->more_lines = lines.count > HT_LINES_KEPT;
        for (size_t i = 0; i < HT_LINES_KEPT; i++) {
            const ht_location *site =
                i < lines.count ? ht_namer_site(side.namer, lines.items[i].stack) : NULL;
            row->lines[i] = site ? site->line : 0;
        }
    }
    free(lines.items);
}

/* Two builds may have other lines, so their sites are functions. */
static ht_change_ranking rank(const ht_diff *diff, const ht_listing *listing, ht_measure measure, size_t top)
{
    ht_group_by group_by = listing->whole_stacks
                               ? (diff->of_one_trace ? HT_SAME_LOCATIONS : HT_SAME_USER_FUNCTIONS)
                           : diff->of_one_trace ? HT_SAME_SITE
                                                : HT_SAME_SITE_FUNCTION;
    ht_namer *old_namer = diff->before.pass->namer, *new_namer = diff->after.pass->namer;
    ht_measure needed = listing->whole_stacks ? HT_BY_CALLS : measure;
    ht_sites old_index = ht_sites_index(&diff->before.stacks, old_namer, group_by, needed);
    ht_sites new_index = ht_sites_index(&diff->after.stacks, new_namer, group_by, needed);
    diff_side before = {&old_index, old_namer}, after = {&new_index, new_namer};
    ht_changes sites = (listing->whole_stacks && !diff->of_one_trace ? changes_between : changes_by)(
        diff, before, after, group_by, measure);
    ht_change_ranking ranking = {.measure = measure};
    for (size_t i = 0; i < sites.count && (!top || i < top); i++) {
        ht_sites old_stacks = ht_sites_with_key(&old_index, sites.items[i].key);
        ht_sites new_stacks = ht_sites_with_key(&new_index, sites.items[i].key);
        before.stacks = &old_stacks;
        after.stacks = &new_stacks;
        ht_changed_site *row = HT_PUSH(ranking.rows);
        row->site = sites.items[i];
        find_lines(row, before, measure);
        find_lines(row, after, measure);
        if (listing->whole_stacks)
            continue;
        row->paths = changes_by(diff, before, after, HT_SAME_CALLERS, measure);
        row->other_paths =
            ht_lists_all(listing) ? 0 : row->paths.count - ht_min(row->paths.count, PATHS_SHOWN);
        row->paths.count -= row->other_paths;
    }
    ranking.other_sites = sites.count - ranking.rows.count;
    free(sites.items);
    free(old_index.items);
    free(new_index.items);
    return ranking;
}

static void sum_by_program(ht_map *programs, const ht_report *report, bool is_new)
{
    for (size_t i = 0; i < report->processes.list.count; i++) {
        const ht_process_figures *own = &report->processes.list.items[i];
        ht_changed_program *change =
            &((program_record *)ht_map_at(programs, ht_hash_string(own->member->program)))->change;
        ht_figures *sum = is_new ? &change->figures.after : &change->figures.before;
        const ht_estimates *estimates = &own->estimates;
        change->program = own->member->program;
        ++*(is_new ? &change->processes_after : &change->processes_before);
        ht_figures_add(sum, &(ht_figures){.allocations = own->allocations,
                                          .reallocations = own->reallocations,
                                          .bytes_allocated = own->bytes_allocated,
                                          .leaked_bytes = own->leaked_bytes,
                                          .variances = {.calls = (float)(estimates->allocations.blocks +
                                                                         estimates->reallocations.blocks),
                                                        .leaked_bytes = (float)own->leaked_variance}});
        if (own->peak_bytes > sum->peak_bytes) {
            sum->peak_bytes = own->peak_bytes;
            sum->variances.peak_bytes = (float)estimates->peak.bytes;
        }
    }
}

static int by_program_change(const void *left, const void *right)
{
    const ht_changed_program *a = left, *b = right;
    const uint64_t keys[][2] = {
        {ht_change_size(&a->figures, HT_BY_LIVE), ht_change_size(&b->figures, HT_BY_LIVE)},
        {ht_change_size(&a->figures, HT_BY_PEAK), ht_change_size(&b->figures, HT_BY_PEAK)}};
    for (size_t i = 0; i < HT_COUNT(keys); i++)
        if (keys[i][0] != keys[i][1])
            return keys[i][0] > keys[i][1] ? -1 : 1;
    return strcmp(a->program, b->program);
}

static void compare_programs(ht_diff *diff)
{
    ht_map programs = ht_map_of(sizeof(program_record));
    sum_by_program(&programs, &diff->before, false);
    sum_by_program(&programs, &diff->after, true);
    for (uint32_t id = 0; id < programs.count; id++) {
        const ht_changed_program *change = &((program_record *)ht_map_record(&programs, id))->change;
        if (change->processes_before != change->processes_after ||
            ht_change_size(&change->figures, HT_BY_LIVE) || ht_change_size(&change->figures, HT_BY_PEAK) ||
            ht_change_size(&change->figures, HT_BY_ALLOCATIONS))
            *HT_PUSH(diff->programs) = *change;
    }
    if (diff->programs.count)
        qsort(diff->programs.items, diff->programs.count, sizeof *diff->programs.items, by_program_change);
    ht_map_clear(&programs);
}

static void compare(ht_diff *diff, const ht_listing *listing)
{
    ht_namer_tell_programs_apart(diff->before.pass->namer);
    ht_namer_tell_programs_apart(diff->after.pass->namer);
    compare_programs(diff);
    diff->whole = (ht_change){.before = ht_sites_total(&diff->before.stacks),
                              .after = ht_sites_total(&diff->after.stacks)};
    bool alone = listing->whole_stacks || listing->sorted || listing->sort == HT_BY_LIVE;
    size_t top = ht_listing_top(listing, listing->whole_stacks ? HT_JSON_SITES
                                         : alone               ? HT_SORTED_SITES
                                                               : OVERVIEW_SITES);
    for (ht_measure measure = 0; measure <= HT_BY_TEMPORARY; measure++) {
        /* The overview goes past the calls only while it has found nothing. */
        if (measure == HT_BY_TEMPORARY && ht_diff_is_sampled(diff))
            break;
        if (alone ? measure != listing->sort : measure > HT_BY_CALLS && diff->rankings.count)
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
    ht_observers observers = HT_OBSERVERS(ht_report_begin_until(&diff->before, pass, suppressions, before),
                                          ht_report_begin_until(&diff->after, pass, suppressions, after));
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
    ht_symbols *old_names = ht_namer_symbols(before->namer), *new_names = ht_namer_symbols(after->namer);
    if (!ht_report_read(&diff->before, before, suppressions, error) ||
        !ht_report_read(&diff->after, after, suppressions, error))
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
