#include "tools/analysis/sites/measures.h"

enum { IN_JSON = HT_IN_SITES | HT_IN_THREADS };

const ht_measure_info ht_measures[HT_MEASURE_COUNT] = {
    [HT_LOST_BYTES] = {"lost_bytes", .is_bytes = true, .shown_in = HT_IN_PAGE, .heading = "Lost",
                       .help = "What the scan found that the program can no longer reach"},
    [HT_GROWTH_BYTES] = {"growth_bytes", .is_bytes = true, .shown_in = HT_IN_PAGE, .heading = "Gained",
                         .help = "What its growing stacks gained"},
    [HT_PINNED_BYTES] = {"pinned_bytes", .is_bytes = true},
    [HT_PEAK_BYTES] = {"peak_bytes", "peak_error_bytes", .is_bytes = true, .shown_in = IN_JSON | HT_IN_PAGE,
                       .heading = "At peak", .help = "Held when the whole heap was at its peak",
                       .title = "Held at the peak", .columns = ">bytes|>share|>blocks|<site",
                       .beside = HT_PEAK_BLOCKS},
    [HT_PEAK_BLOCKS] = {.key = "peak_blocks"},
    [HT_LIVE_BYTES] = {"live_bytes", "live_error_bytes", .is_bytes = true, .shown_in = IN_JSON | HT_IN_PAGE,
                       .heading = "Live", .help = "Live then"},
    [HT_LIVE_BLOCKS] = {"live_blocks", .shown_in = IN_JSON},
    [HT_BYTES_ALLOCATED] = {"bytes_allocated", "allocated_error_bytes", .is_bytes = true,
                            .shown_in = IN_JSON | HT_IN_PAGE, .heading = "Allocated",
                            .help = "All bytes requested", .title = "Bytes allocated",
                            .columns = ">bytes|>share|>calls|<site", .beside = HT_CALLS},
    [HT_ALLOCATIONS] = {"allocations", .shown_in = IN_JSON | HT_IN_EXACT_PAGE, .heading = "Allocations",
                        .title = "Allocations", .columns = ">calls|>share|>bytes|<site",
                        .beside = HT_BYTES_ALLOCATED},
    [HT_REALLOCATIONS] = {"reallocations", .shown_in = IN_JSON | HT_IN_EXACT_PAGE, .heading = "Resizes"},
    [HT_TEMPORARY] = {"temporary", .needs_every_block = true, .shown_in = HT_IN_SITES | HT_IN_EXACT_PAGE,
                      .heading = "Temporary", .help = "Blocks that their thread's next call freed",
                      .title = "Temporary blocks, freed by their thread's next call",
                      .columns = ">blocks|>share|>of calls|<site", .beside = HT_CALLS},
    [HT_CALLS] = {"calls", "calls_error", .shown_in = HT_IN_SAMPLED_PAGE, .heading = "Calls",
                  .help = "Allocations and resizes", .title = "Calls that allocate",
                  .columns = ">calls|>share|>bytes|<site", .beside = HT_BYTES_ALLOCATED},
    [HT_LEAKED_BYTES] = {"leaked_bytes", .is_bytes = true, .shown_in = HT_IN_SITES, .title = "Live at ",
                         .columns = ">bytes|>share|>blocks|<site", .beside = HT_LEAKED_BLOCKS},
    [HT_LEAKED_BLOCKS] = {.key = "leaked_blocks"},
    [HT_YOUNG_BYTES] = {"young_bytes", .is_bytes = true},
    [HT_EVENTS] = {"events", .shown_in = HT_IN_THREADS},
    [HT_FREES] = {"frees", .shown_in = HT_IN_THREADS},
    [HT_CROSS_THREAD_FREES] = {"cross_thread_frees", .shown_in = HT_IN_THREADS},
    [HT_FAILED_CALLS] = {"failed", .shown_in = HT_IN_THREADS},
    [HT_UNKNOWN_FREES] = {"unknown_frees", .shown_in = HT_IN_THREADS},
    [HT_MISSED_FREES] = {"missed_frees", .shown_in = HT_IN_THREADS},
};

const ht_measure ht_sort_measures[HT_SORT_COUNT] = {HT_PEAK_BYTES, HT_LEAKED_BYTES, HT_CALLS,
                                                    HT_BYTES_ALLOCATED, HT_TEMPORARY};

unsigned ht_measures_shown_in(unsigned places)
{
    unsigned set = 0;
    for (ht_measure measure = 0; measure < HT_MEASURE_COUNT; measure++)
        set |= ht_measures[measure].shown_in & places ? HT_BIT(measure) : 0;
    return set;
}

void ht_figures_add(ht_figures *sum, const ht_figures *part)
{
    for (ht_measure measure = 0; measure < HT_MEASURE_COUNT; measure++)
        if (measure != HT_PEAK_BYTES)
            ht_figure_add(&sum->of[measure], part->of[measure]);
        else if (part->of[measure].value > sum->of[measure].value)
            sum->of[measure] = part->of[measure];
}

ht_label ht_measure_label(ht_measure measure, ht_figure figure)
{
    return ht_measures[measure].is_bytes ? ht_size_label(figure) : ht_count_label(figure);
}
