/* The hashes that stacks are grouped by. */
#include "tools/analysis/sites/namer_state.h"

static uint64_t key_of_site(ht_namer *namer, uint32_t stack, ht_group_by group_by)
{
    if (group_by == HT_SAME_ALLOCATING_LINE)
        return stack < HT_FIRST_FRAME ? 0
                                      : describe(namer, ht_namer_allocating_line(namer, stack))->line_hash;
    const description *site = ht_namer_describe_site(namer, stack);
    if (!site)
        return 0;
    if (group_by == HT_SAME_SITE)
        return site->line_hash;
    uint64_t key = site->function_hash;
    const ht_location *callers[HT_SHORT_STACK_CALLERS];
    if (group_by == HT_SAME_CALLERS)
        for (size_t i = 0, count = ht_namer_callers(namer, stack, callers); i < count; i++)
            key = ht_hash_number(key, describe(namer, callers[i])->function_hash);
    if (group_by == HT_SAME_CALLER_LINES)
        for (size_t i = 0, count = ht_namer_caller_lines(namer, stack, callers); i < count; i++)
            key = ht_hash_number(key, describe(namer, callers[i])->line_hash);
    return key;
}

/* Stacks share their outer frames, so each frame is hashed once, from the outermost unknown one inwards. */
static uint64_t key_of_real_functions(ht_namer *namer, uint32_t stack)
{
    const ht_frame *frames = namer->catalog->frames.items;
    uint64_t *keys = HT_AT(namer->functions_of_stack, stack) - stack;
    uint32_t unknown[HT_STACK_DEPTH_MAX], frame = stack;
    size_t count = 0;
    for (; frame >= HT_FIRST_FRAME && !keys[frame] && count < HT_COUNT(unknown); frame = frames[frame].caller)
        unknown[count++] = frame;
    uint64_t key = keys[frame];
    while (count--) {
        key = ht_hash_number(
            key, describe(namer, ht_symbols_function(namer->symbols, unknown[count]))->function_hash);
        keys[unknown[count]] = key;
    }
    return key;
}

static uint64_t key_of_stack(ht_namer *namer, uint32_t stack, ht_group_by group_by)
{
    if (group_by == HT_SAME_REAL_FUNCTIONS)
        return key_of_real_functions(namer, stack);
    ht_walk walk = ht_walk_stack(namer, stack, group_by == HT_SAME_LOCATIONS ? HT_ALL_LINES : HT_USER_LINES);
    uint64_t key = 0;
    for (const ht_location *location; (location = ht_walk_next(&walk));) {
        const description *found = describe(namer, location);
        if (group_by == HT_SAME_LOCATIONS)
            key = ht_hash_number(key, found->place_hash);
        else if (group_by != HT_SAME_USER_FUNCTIONS || !(found->standard || found->skipped))
            key = ht_hash_number(key, found->function_hash);
    }
    return key;
}

void ht_namer_tell_programs_apart(ht_namer *namer)
{
    namer->tells_programs_apart = true;
}

const char *ht_namer_program(const ht_namer *namer, uint32_t stack)
{
    return stack < namer->catalog->frame_programs.count ? namer->catalog->frame_programs.items[stack] : NULL;
}

uint64_t ht_namer_key(ht_namer *namer, uint32_t stack, ht_group_by group_by)
{
    if (group_by == HT_SAME_STACK)
        return stack;
    uint64_t key = (group_by < HT_SAME_REAL_FUNCTIONS ? key_of_site : key_of_stack)(namer, stack, group_by);
    return namer->tells_programs_apart ? hash_more(key, ht_namer_program(namer, stack)) : key;
}
