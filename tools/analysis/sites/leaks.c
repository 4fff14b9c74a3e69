#include "tools/analysis/sites/leaks.h"

#include <stdlib.h>

#include "tools/analysis/sites/names.h"
#include "tools/analysis/sites/runtime.h"

typedef struct {
    uint64_t location_address;
    size_t first_match; /* 1 + its place, which is past the last if none matches; 0 until tried */
} verdict;

ht_leak_sorter ht_leak_sorter_of(ht_namer *namer, const ht_tally *tally, const ht_suppressions *suppressions)
{
    return (ht_leak_sorter){.namer = namer,
                            .tally = tally,
                            .suppressions =
                                suppressions ? ht_suppressions_copy(suppressions) : (ht_suppressions){0},
                            .first_matches = ht_map_of(sizeof(verdict))};
}

void ht_leak_sorter_release(ht_leak_sorter *sorter)
{
    ht_suppressions_release(&sorter->suppressions);
    ht_map_clear(&sorter->first_matches);
    free(sorter->classes.items);
}

static size_t first_match_at(ht_leak_sorter *sorter, const ht_location *location)
{
    verdict *known = ht_map_at(&sorter->first_matches, (uintptr_t)location);
    for (size_t i = 0; !known->first_match; i++)
        if (i == sorter->suppressions.count ||
            ht_namer_matches(sorter->namer, location, sorter->suppressions.items[i].pattern))
            known->first_match = 1 + i;
    return known->first_match - 1;
}

/* LeakSanitizer's stacks start with the allocating function. A trace has one op for several of those. */
static bool names_op(const char *pattern, ht_op op)
{
    return ht_pattern_matches(pattern, ht_op_name(op)) ||
           (op == HT_REALLOC && ht_pattern_matches(pattern, "reallocarray")) ||
           (op == HT_MEMALIGN &&
            (ht_pattern_matches(pattern, "posix_memalign") || ht_pattern_matches(pattern, "aligned_alloc")));
}

uint32_t ht_leak_sorter_class(ht_leak_sorter *sorter, uint32_t stack)
{
    uint32_t *class = HT_AT(sorter->classes, stack);
    if (*class)
        return *class;
    if (ht_is_runtime_buffer(ht_namer_catalog(sorter->namer), ht_namer_symbols(sorter->namer), stack))
        return *class = HT_RUNTIME_BUFFER;
    size_t first = stack < HT_FIRST_FRAME ? sorter->suppressions.count : 0;
    while (first < sorter->suppressions.count &&
           !names_op(sorter->suppressions.items[first].pattern, ht_tally_op(sorter->tally, stack)))
        first++;
    ht_walk walk = ht_walk_stack(sorter->namer, stack, HT_ALL_LINES);
    for (const ht_location *location; first && (location = ht_walk_next(&walk));)
        first = ht_min(first, first_match_at(sorter, location));
    return *class = first < sorter->suppressions.count ? HT_SUPPRESSED + (uint32_t)first : HT_LEAKED;
}

ht_leaks ht_leaks_set_apart(ht_tally *tally, ht_leak_sorter *sorter)
{
    ht_leaks leaks = {0};
    for (uint32_t place = 0; place < ht_tally_stack_count(tally); place++) {
        ht_amount live = {ht_tally_figure(tally, place, HT_LIVE_BYTES),
                          ht_tally_figure(tally, place, HT_LIVE_BLOCKS)};
        if (!live.blocks.value)
            continue;
        ht_amount left = {ht_tally_figure(tally, place, HT_LEAKED_BYTES),
                          ht_tally_figure(tally, place, HT_LEAKED_BLOCKS)};
        ht_amount_add(&leaks.replaced, live);
        ht_amount_add(&leaks.replaced, (ht_amount){ht_negated(left.bytes), ht_negated(left.blocks)});
        uint32_t class =
            left.blocks.value ? ht_leak_sorter_class(sorter, ht_tally_stack(tally, place)) : HT_LEAKED;
        ht_amount_add(class == HT_LEAKED           ? &leaks.leaked
                      : class == HT_RUNTIME_BUFFER ? &leaks.runtime
                                                   : &leaks.suppressed,
                      left);
        if (class >= HT_SUPPRESSED && tally == sorter->tally)
            ht_amount_add(&sorter->suppressions.items[class - HT_SUPPRESSED].hidden, left);
        if (class != HT_LEAKED)
            ht_tally_set_apart(tally, place);
    }
    return leaks;
}
