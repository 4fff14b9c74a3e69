#include "tools/input/run_catalog.h"

#include <stdlib.h>
#include <string.h>

#include "tools/support/strings.h"

void ht_run_catalog_init(ht_run_catalog *run)
{
    ht_map keys = ht_map_of(sizeof(uint64_t));
    *run = (ht_run_catalog){.modules = keys, .frames = keys, .threads = keys, .functions = keys};
    ht_catalog_init(&run->catalog);
    run->catalog.kind = "recording";
    run->catalog.recorded = run->catalog.has_times = true;
}

static void release_levels(ht_run_catalog *run)
{
    while (run->steps.count)
        free(run->steps.items[--run->steps.count].items);
    free(run->rss.items);
    run->rss = (ht_level_steps){0};
}

void ht_run_catalog_release(ht_run_catalog *run)
{
    release_levels(run);
    free(run->steps.items);
    ht_space_list_release(&run->spaces);
    ht_catalog_release(&run->catalog);
    ht_map_clear(&run->modules);
    ht_map_clear(&run->frames);
    ht_map_clear(&run->threads);
    ht_map_clear(&run->functions);
}

static uint32_t module_of(ht_run_catalog *run, ht_catalog_link *link, uint32_t id)
{
    uint32_t *linked = HT_AT(link->modules, id);
    if (*linked || id == HT_NO_MODULE)
        return *linked;
    const ht_module *module = &link->from->modules.items[id];
    uint64_t key = ht_hash_text(module->end - module->start, module->path, strlen(module->path));
    *linked = 1 + ht_map_id(&run->modules,
                            ht_hash_text(key, (const char *)module->build_id, module->build_id_size));
    if (*linked == run->catalog.modules.count)
        ht_catalog_add_module(&run->catalog, module);
    return *linked;
}

/* A frame's caller has a lower id, so it is linked already. */
static uint32_t link_frame(ht_run_catalog *run, ht_catalog_link *link, const ht_frame *own)
{
    ht_catalog *catalog = &run->catalog;
    ht_frame frame = {.caller = link->frames.items[own->caller], .module = module_of(run, link, own->module)};
    frame.address = own->address - link->from->modules.items[own->module].bias +
                    catalog->modules.items[frame.module].bias;
    uint64_t root = frame.caller < HT_FIRST_FRAME ? ht_hash_string(link->program) : 0;
    uint64_t key =
        ht_hash_number(ht_hash_number(root, frame.address), (uint64_t)frame.module << 32 | frame.caller);
    uint32_t id = HT_FIRST_FRAME + ht_map_id(&run->frames, key);
    if (id == catalog->frames.count) {
        ht_catalog_add_frame(catalog, &frame, NULL);
        *HT_AT(catalog->frame_programs, id) = link->program;
    }
    return id;
}

uint32_t ht_run_catalog_stack(ht_run_catalog *run, ht_catalog_link *link, uint32_t stack)
{
    for (uint32_t id = (uint32_t)link->frames.count; id <= stack; id++) {
        uint32_t linked = id < HT_FIRST_FRAME ? id : link_frame(run, link, &link->from->frames.items[id]);
        *HT_PUSH(link->frames) = linked;
    }
    return link->frames.items[stack];
}

uint32_t ht_run_catalog_thread(ht_run_catalog *run, const ht_catalog_link *link, uint32_t thread)
{
    uint32_t id = ht_map_id(&run->threads, (uint64_t)link->member << 32 | thread);
    if (id == run->catalog.threads.count)
        *(ht_thread *)ht_map_at(&run->catalog.threads, id) =
            (ht_thread){.id = id, .pid = link->from->process.pid, .member = link->member, .own_id = thread};
    return id;
}

void ht_run_catalog_link_scan(ht_run_catalog *run, ht_catalog_link *link, ht_scan *scan)
{
    for (size_t i = 0; i < scan->reachable.count; i++)
        scan->reachable.items[i].stack = ht_run_catalog_stack(run, link, scan->reachable.items[i].stack);
    for (size_t i = 0; i < scan->holders.count; i++)
        scan->holders.items[i] = ht_run_catalog_stack(run, link, scan->holders.items[i]);
    for (size_t i = 0; i < scan->lost.count; i++)
        scan->lost.items[i].stack = ht_run_catalog_stack(run, link, scan->lost.items[i].stack);
}

void ht_run_catalog_conclude(ht_run_catalog *run, ht_catalog_link *link)
{
    ht_catalog *catalog = &run->catalog;
    const ht_catalog *from = link->from;
    for (uint32_t i = 0; i < from->threads.count; i++) {
        const ht_thread *own = ht_map_record(&from->threads, i);
        uint32_t id = ht_run_catalog_thread(run, link, (uint32_t)own->id);
        ht_thread *thread = ht_map_at(&catalog->threads, id);
        thread->kernel_id = own->kernel_id;
        memcpy(thread->name, own->name, sizeof thread->name);
    }
    for (size_t i = 0; i < from->kept_functions.count; i++) {
        ht_kept_function kept = from->kept_functions.items[i];
        kept.module = module_of(run, link, kept.module);
        if (ht_map_id(&run->functions, ht_hash_number(kept.module, kept.start)) ==
            catalog->kept_functions.count) {
            kept.name = ht_copy(kept.name);
            *HT_PUSH(catalog->kept_functions) = kept;
        }
    }
    for (size_t i = 0; i < from->shared_mappings.count; i++) {
        ht_stack_bytes left = from->shared_mappings.items[i];
        left.stack = ht_run_catalog_stack(run, link, left.stack);
        *HT_PUSH(catalog->shared_mappings) = left;
    }
    ht_bytes_by_stack_join(&catalog->shared_mappings);
    catalog->running |= from->running;
    catalog->unrecorded += from->unrecorded;
    if (from->incomplete_reason[0])
        ht_catalog_set_incomplete(catalog, "%s", from->incomplete_reason);
}

/* Within one tick, the older processes go first and together, and then each one that starts in it has a turn
 * of its own. In a turn, those that have ended leave, the others rise to their highest, and then they settle.
 */
enum { LEAVING, HIGHEST, SETTLED, PHASES };
enum { TURNS = 1 << 22 };

static uint64_t order_of(uint64_t time_ms, uint64_t turn, unsigned phase)
{
    return (time_ms * TURNS + ht_min(turn, TURNS - 1)) * PHASES + phase;
}

static void add_steps(ht_level_steps *steps, const ht_levels *levels, const ht_lifetime *life)
{
    uint64_t bytes = 0, order = 0;
    for (const ht_level *level = levels->items; level < levels->items + levels->count; level++) {
        order = order_of(life->start_ms + level->time_ms, level->time_ms ? 0 : life->member + 1, HIGHEST);
        *HT_PUSH(*steps) = (ht_level_step){order, level->high - bytes};
        *HT_PUSH(*steps) = (ht_level_step){order += SETTLED - HIGHEST, level->last - level->high};
        bytes = level->last;
    }
    if (life->last_child)
        order = ht_max(order, order_of(life->last_child_ms, life->last_child + 1, SETTLED));
    if (bytes && !life->running)
        *HT_PUSH(*steps) = (ht_level_step){ht_max(order, order_of(life->end_ms, 0, LEAVING)), -bytes};
}

static void add_rss(ht_run_catalog *run, const ht_catalog *trace, const ht_lifetime *life)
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
    add_steps(&run->rss, &samples, life);
    run->largest_rss = ht_max(run->largest_rss, trace->peak_rss);
    for (size_t i = 0; i < trace->pss.count; i++) {
        ht_pss_sample sample = trace->pss.items[i];
        sample.time_ms += life->start_ms;
        run->possible_pss = ht_max(run->possible_pss, sample.possible_bytes);
        if (sample.pss_bytes)
            *HT_PUSH(run->catalog.pss) = sample;
    }
    free(samples.items);
}

void ht_run_catalog_add_levels(ht_run_catalog *run, const ht_catalog *trace, const ht_lifetime *life)
{
    add_rss(run, trace, life);
    for (size_t i = 0; i < trace->spaces.count; i++) {
        const ht_space_figures *own = &trace->spaces.items[i];
        const ht_space_figures *known = ht_space_list_find(&run->spaces, own->name);
        size_t at = known ? (size_t)(known - run->spaces.items) : run->spaces.count;
        if (!known)
            HT_PUSH(run->spaces)->name = ht_copy(own->name);
        run->spaces.items[at].live_bytes += own->live_bytes;
        add_steps(HT_AT(run->steps, at), &own->levels, life);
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

static int by_time(const void *left, const void *right)
{
    const ht_pss_sample *a = left, *b = right;
    return (a->time_ms > b->time_ms) - (a->time_ms < b->time_ms);
}

/* Samples of PSS may miss the peak. Wherever the sum of RSS is above that of the samples before and after,
 * all of the difference may be new pages; if the peak could then be over a tenth higher, it is unknown. The
 * steps are sorted. */
static uint64_t highest_pss(const ht_run_catalog *run, const ht_pss_sample *samples, size_t count)
{
    uint64_t seen = run->largest_rss, possible = count ? run->possible_pss : 0, rss = 0;
    for (size_t i = 0; i < count; i++)
        seen = ht_max(seen, samples[i].pss_bytes);
    const ht_level_step *steps = run->rss.items;
    for (size_t i = 0, next = 0; i < run->rss.count; i++) {
        rss += steps[i].change;
        if (i + 1 < run->rss.count && steps[i + 1].order == steps[i].order)
            continue;
        while (next < count && order_of(samples[next].time_ms + 1, 0, LEAVING) <= steps[i].order)
            next++;
        ht_pss_sample before = next ? samples[next - 1] : (ht_pss_sample){0};
        ht_pss_sample after = next < count ? samples[next] : (ht_pss_sample){0};
        uint64_t rise = rss - ht_min(rss, ht_max(before.rss_bytes, after.rss_bytes));
        possible = ht_max(possible, ht_min(rss, ht_max(before.pss_bytes, after.pss_bytes) + rise));
    }
    return possible <= seen + seen / 10 ? ht_min(seen, run->catalog.peak_rss) : 0;
}

void ht_run_catalog_sum_levels(ht_run_catalog *run, uint64_t peak_bytes, bool is_whole)
{
    size_t count = is_whole ? run->catalog.pss.count : 0;
    if (count)
        qsort(run->catalog.pss.items, count, sizeof *run->catalog.pss.items, by_time);
    run->catalog.peak_rss = highest_sum(&run->rss);
    run->catalog.peak_pss = highest_pss(run, run->catalog.pss.items, count);
    for (size_t i = 0; i < run->spaces.count; i++) {
        ht_space_figures *space = &run->spaces.items[i];
        bool was_read = strcmp(space->name, run->catalog.space ? run->catalog.space : HT_MALLOC_SPACE) == 0;
        space->peak_bytes = was_read ? peak_bytes : highest_sum(&run->steps.items[i]);
    }
    run->catalog.spaces = run->spaces;
    run->spaces = (ht_space_list){0};
    release_levels(run);
}
