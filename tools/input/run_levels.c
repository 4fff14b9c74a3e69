#include "tools/input/run_levels.h"

#include <stdlib.h>
#include <string.h>

/* Within one tick, processes that have ended leave first; then all others are at their highest. */
enum { LEAVING, HIGHEST, SETTLED, PHASES };

static void add_steps(ht_level_steps *steps, const ht_levels *levels, uint64_t start_ms, uint64_t end_ms)
{
    uint64_t bytes = 0, order = 0;
    for (size_t i = 0; i < levels->count; i++) {
        const ht_level *level = &levels->items[i];
        order = (start_ms + level->time_ms) * PHASES;
        *HT_PUSH(*steps) = (ht_level_step){order + HIGHEST, level->high - bytes};
        *HT_PUSH(*steps) = (ht_level_step){order += SETTLED, level->last - level->high};
        bytes = level->last;
    }
    if (bytes && end_ms != UINT64_MAX)
        *HT_PUSH(*steps) = (ht_level_step){ht_max(order, end_ms * PHASES + LEAVING), -bytes};
}

static void add_rss(ht_run_levels *levels, const ht_catalog *trace, uint64_t start_ms, uint64_t end_ms)
{
    ht_levels samples = {0};
    for (size_t i = 0; i < trace->rss.count; i++) {
        const ht_rss_sample *sample = &trace->rss.items[i];
        bool rose = i == 0 || sample->peak_bytes > sample[-1].peak_bytes;
        if (i == 0 || sample->time_ms != sample[-1].time_ms)
            *HT_PUSH(samples) = (ht_level){.time_ms = sample->time_ms};
        ht_level *level = &samples.items[samples.count - 1];
        level->last = ht_program_rss(sample);
        level->high = ht_max(level->high, rose ? sample->peak_bytes : level->last);
    }
    add_steps(&levels->rss, &samples, start_ms, end_ms);
    free(samples.items);
}

void ht_run_levels_add(ht_run_levels *levels, const ht_catalog *trace, uint64_t start_ms, uint64_t end_ms)
{
    add_rss(levels, trace, start_ms, end_ms);
    for (size_t i = 0; i < trace->spaces.count; i++) {
        const ht_space_figures *own = &trace->spaces.items[i];
        const ht_space_figures *known = ht_space_list_find(&levels->spaces, own->name);
        size_t at = known ? (size_t)(known - levels->spaces.items) : levels->spaces.count;
        if (!known)
            HT_PUSH(levels->spaces)->name = ht_copy(own->name);
        levels->spaces.items[at].live_bytes += own->live_bytes;
        add_steps(HT_AT(levels->steps, at), &own->levels, start_ms, end_ms);
    }
}

static int earliest_first(const void *left, const void *right)
{
    const ht_level_step *a = left, *b = right;
    return (a->order > b->order) - (a->order < b->order);
}

static uint64_t highest_sum(ht_level_steps *steps)
{
    if (steps->count)
        qsort(steps->items, steps->count, sizeof *steps->items, earliest_first);
    uint64_t sum = 0, highest = 0;
    for (size_t i = 0; i < steps->count; i++) {
        sum += steps->items[i].change;
        if (i + 1 == steps->count || steps->items[i + 1].order != steps->items[i].order)
            highest = ht_max(highest, sum);
    }
    return highest;
}

void ht_run_levels_conclude(ht_run_levels *levels, uint64_t peak_bytes, ht_catalog *run)
{
    run->peak_rss = highest_sum(&levels->rss);
    for (size_t i = 0; i < levels->spaces.count; i++) {
        ht_space_figures *space = &levels->spaces.items[i];
        bool was_read = strcmp(space->name, run->space ? run->space : HT_MALLOC_SPACE) == 0;
        space->peak_bytes = was_read ? peak_bytes : highest_sum(&levels->steps.items[i]);
    }
    run->spaces = levels->spaces;
    levels->spaces = (ht_space_list){0};
    ht_run_levels_release(levels);
}

void ht_run_levels_release(ht_run_levels *levels)
{
    for (size_t i = 0; i < levels->steps.count; i++)
        free(levels->steps.items[i].items);
    free(levels->steps.items);
    free(levels->rss.items);
    ht_space_list_release(&levels->spaces);
    *levels = (ht_run_levels){0};
}
