#include "tools/analysis/heaps/policies.h"

/* Keeps as much of the user's header and alignment as the policy allows. False if the policy cannot grow as
 * the heap does, or is for another pointer size. */
static bool under_policy(const ht_heap_options *heap, ht_policy policy, ht_heap_options *adapted)
{
    ht_error ignored;
    *adapted = *heap;
    adapted->policy = policy;
    if (ht_heap_options_word(adapted) != ht_heap_options_word(heap))
        adapted->word = ht_heap_options_word(heap);
    if (!ht_heap_options_check(adapted, &ignored))
        adapted->header = 0;
    if (!ht_heap_options_check(adapted, &ignored))
        adapted->align = 0;
    return ht_heap_options_check(adapted, &ignored);
}

static bool does_better(const ht_heap_figures *a, const ht_heap_figures *b)
{
    return a->failures != b->failures ? a->failures < b->failures : a->footprint < b->footprint;
}

bool ht_policies_compare(ht_pass *pass, const ht_heap_options *heap, ht_observer also,
                         ht_policy_comparison *comparison, ht_error *error)
{
    *comparison = (ht_policy_comparison){0};
    if (!ht_heap_options_check(heap, error))
        return false;
    ht_heap_options adapted;
    for (ht_policy policy = 0; policy < ht_policy_count(); policy++)
        if (under_policy(heap, policy, &adapted))
            HT_PUSH(comparison->results)->heap = adapted;
    ht_replay *results = comparison->results.items;
    if (!ht_parallel_replay(pass, results, comparison->results.count, HT_REPLAY_TO_END, also, error))
        return false;
    for (size_t i = 1; i < comparison->results.count; i++) {
        if (results[i].heap.policy == heap->policy)
            comparison->given = i;
        if (does_better(&results[i].figures, &results[comparison->best].figures))
            comparison->best = i;
    }
    return true;
}

const ht_replay *ht_policies_best_with_overhead(const ht_policy_comparison *comparison)
{
    const ht_replay *results = comparison->results.items, *best = NULL;
    for (size_t i = 0; i < comparison->results.count; i++)
        if (ht_heap_options_has_overhead(&results[i].heap) &&
            (!best || does_better(&results[i].figures, &best->figures)))
            best = &results[i];
    return best;
}
