#include "tools/analysis/leaks/verdicts.h"

ht_leak_verdicts ht_leak_verdicts_of(const ht_growth *growth, const ht_reachability *reachability)
{
    ht_leak_verdicts verdicts = {0};
    ht_map places = ht_map_of(sizeof(uint64_t));
    for (size_t i = 0; i < reachability->lost_stacks.count; i++) {
        const ht_scanned_stack *stack = reachability->lost_stacks.items[i];
        ht_map_id(&places, stack->stack);
        *HT_PUSH(verdicts) =
            (ht_leak_verdict){(uint32_t)stack->stack,
                              true,
                              {.live_bytes = ht_bytes_lost(stack) + stack->reachable.bytes,
                               .live_blocks = ht_blocks_lost(stack) + stack->reachable.blocks}};
    }
    for (size_t i = 0; i < growth->stacks.count; i++) {
        uint32_t place = ht_map_id(&places, growth->stacks.items[i].stack);
        ht_leak_verdict *verdict = HT_AT(verdicts, place);
        verdict->stack = growth->stacks.items[i].stack;
        verdict->figures = growth->stacks.items[i].figures;
    }
    ht_map_clear(&places);
    return verdicts;
}
