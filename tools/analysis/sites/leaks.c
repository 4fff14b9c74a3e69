#include "tools/analysis/sites/leaks.h"

#include <stdlib.h>

#include "tools/analysis/sites/pattern.h"
#include "tools/analysis/sites/runtime.h"

typedef struct {
    uint64_t location_address;
    size_t first_match; /* 1 + its place, which is past the last if none matches; 0 until tried */
} verdict;

ht_leak_sorter ht_leak_sorter_of(ht_namer *namer, const ht_tally *tally, const ht_suppressions *suppressions)
{
    return (ht_leak_sorter){.namer = namer,
                            .tally = tally,
                            .suppressions = ht_suppressions_copy(suppressions),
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

static void add_leaked(ht_amount *amount, const ht_figures *figures)
{
    ht_amount_add(amount, figures->leaked_bytes, figures->leaked_blocks);
    amount->bytes_variance += figures->variances.leaked_bytes;
    amount->blocks_variance += figures->variances.leaked_blocks;
}

ht_leaks ht_leaks_set_apart(ht_sites *stacks, ht_leak_sorter *sorter)
{
    ht_leaks leaks = {0};
    for (size_t i = 0; i < stacks->count; i++) {
        ht_figures *figures = &stacks->items[i].figures;
        ht_variances *variances = &figures->variances;
        ht_amount_add(&leaks.replaced, figures->live_bytes - figures->leaked_bytes,
                      figures->live_blocks - figures->leaked_blocks);
        leaks.replaced.bytes_variance += variances->live_bytes - variances->leaked_bytes;
        uint32_t class =
            figures->leaked_blocks ? ht_leak_sorter_class(sorter, stacks->items[i].stack) : HT_LEAKED;
        add_leaked(class == HT_LEAKED           ? &leaks.leaked
                   : class == HT_RUNTIME_BUFFER ? &leaks.runtime
                                                : &leaks.suppressed,
                   figures);
        if (class >= HT_SUPPRESSED)
            add_leaked(&sorter->suppressions.items[class - HT_SUPPRESSED].hidden, figures);
        if (class != HT_LEAKED) {
            figures->leaked_bytes = figures->leaked_blocks = 0;
            variances->leaked_bytes = variances->leaked_blocks = variances->young_bytes = 0;
        }
    }
    return leaks;
}
