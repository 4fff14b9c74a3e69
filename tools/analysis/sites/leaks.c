#include "tools/analysis/sites/leaks.h"

#include "tools/analysis/sites/pattern.h"
#include "tools/analysis/sites/runtime.h"

typedef struct {
    uint64_t location_address;
    size_t first_match; /* 1 + its place, which is past the last if none matches; 0 until tried */
} verdict;

static size_t first_match_at(const ht_location *location, ht_namer *namer,
                             const ht_suppressions *suppressions)
{
    size_t i = 0;
    for (; i < suppressions->count; i++) {
        const char *pattern = suppressions->items[i].pattern;
        if (ht_pattern_matches(pattern, location->function) ||
            ht_pattern_matches(pattern, ht_namer_short_name(namer, location)) ||
            ht_pattern_matches(pattern, location->file) || ht_pattern_matches(pattern, location->module))
            break;
    }
    return i;
}

static ht_suppression *first_match(uint32_t stack, ht_namer *namer, ht_suppressions *suppressions,
                                   ht_map *verdicts)
{
    if (!suppressions->count)
        return NULL;
    size_t first = suppressions->count;
    ht_walk walk = ht_walk_stack(namer, stack, HT_ALL_LINES);
    for (const ht_location *location; first && (location = ht_walk_next(&walk));) {
        verdict *known = ht_map_at(verdicts, (uintptr_t)location);
        if (!known->first_match)
            known->first_match = 1 + first_match_at(location, namer, suppressions);
        first = ht_min(first, known->first_match - 1);
    }
    return first < suppressions->count ? &suppressions->items[first] : NULL;
}

static void add_live(ht_amount *amount, const ht_figures *figures)
{
    amount->bytes += figures->live_bytes;
    amount->blocks += figures->live_blocks;
}

ht_leaks ht_leaks_set_apart(ht_sites *stacks, ht_namer *namer, ht_suppressions *suppressions)
{
    ht_leaks leaks = {0};
    ht_map verdicts = ht_map_of(sizeof(verdict));
    for (size_t i = 0; i < stacks->count; i++) {
        uint32_t stack = stacks->items[i].stack;
        ht_figures *figures = &stacks->items[i].figures;
        ht_suppression *suppression;
        if (!figures->live_blocks)
            continue;
        if (ht_is_runtime_buffer(ht_namer_catalog(namer), ht_namer_symbols(namer), stack)) {
            add_live(&leaks.runtime, figures);
        } else if ((suppression = first_match(stack, namer, suppressions, &verdicts))) {
            add_live(&leaks.suppressed, figures);
            add_live(&suppression->hidden, figures);
        } else {
            add_live(&leaks.leaked, figures);
            continue;
        }
        figures->leaked_bytes = figures->leaked_blocks = 0;
    }
    ht_map_clear(&verdicts);
    return leaks;
}
