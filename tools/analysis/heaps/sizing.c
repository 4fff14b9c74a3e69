/* Sizes are counted in steps here. Each round tries several in one reading of each trace. The footprint in a
 * heap with room to spare is often the answer, or next to it, so the first round looks there. */
#include "tools/analysis/heaps/sizing.h"

#include <inttypes.h>
#include <stdlib.h>

#include "core/heap/models/model.h"
#include "tools/support/sort.h"

/* The largest heap that is tried, unless the target has 32 bits. */
#define ROOMY_SIZE (UINT64_C(1) << 60)

/* The effort, in events times sizes, that a short trace may spend beyond what is needed. */
enum { ROUND_EFFORT = 1 << 21, BAND_EFFORT = 1 << 24 };
enum { NARROWEST_ROUND = 2, WIDEST_ROUND = 64, NARROWEST_BAND = 8, WIDEST_BAND = 1024, BAND_SHARE = 4 };
enum { MOST_SWEPT = 8192, MOST_BANDS = 8 };

typedef struct {
    uint64_t steps;
    uint64_t first_failure;
    size_t failing_trace;
} trial;

typedef struct {
    ht_pass *const *passes;
    size_t pass_count;
    ht_heap_options heap;
    uint64_t step;
    uint64_t most_steps;
    uint64_t events;
    uint64_t too_few;       /* the most steps that cannot hold even the live bytes */
    HT_ARRAY(trial) trials; /* in order of size, but for those that wait at the end */
    size_t done;
    ht_error *error;
} search;

static void propose(search *state, uint64_t steps)
{
    if (steps == 0 || steps > state->most_steps)
        return;
    for (size_t i = 0; i < state->trials.count; i++)
        if (state->trials.items[i].steps == steps)
            return;
    HT_PUSH(state->trials)->steps = steps;
}

/* `count` sizes, evenly spread, that lie strictly between the two. */
static void propose_between(search *state, uint64_t low, uint64_t high, uint64_t count)
{
    count = ht_min(count, high - low - 1);
    uint64_t span = high - low, parts = count + 1;
    for (uint64_t i = 1; i < parts; i++)
        propose(state, low + i * (span / parts) + i * (span % parts) / parts);
}

/* Runs one trace through those of the trials that no earlier trace has failed. */
static bool run_trace(const search *state, size_t trace, trial *trials, size_t count)
{
    ht_replay heaps[WIDEST_ROUND];
    trial *running[WIDEST_ROUND];
    size_t running_count = 0;
    for (trial *next = trials; next < trials + count; next++) {
        if (next->first_failure)
            continue;
        heaps[running_count].heap = state->heap;
        heaps[running_count].heap.heap_size = next->steps * state->step;
        running[running_count++] = next;
    }
    if (running_count && !ht_parallel_replay(state->passes[trace], heaps, running_count, HT_REPLAY_TO_FAILURE,
                                             (ht_observer){0}, state->error))
        return false;
    for (size_t i = 0; i < running_count; i++) {
        running[i]->first_failure = heaps[i].figures.first_failure;
        running[i]->failing_trace = trace;
    }
    return true;
}

static bool run_proposed(search *state)
{
    while (state->done < state->trials.count) {
        size_t count = ht_min(state->trials.count - state->done, WIDEST_ROUND);
        for (size_t trace = 0; trace < state->pass_count; trace++)
            if (!run_trace(state, trace, state->trials.items + state->done, count))
                return false;
        state->done += count;
    }
    HT_SORT_BY(state->trials, steps);
    return true;
}

/* The place of the smallest trial that succeeded, or the number of trials. */
static size_t first_success(const search *state)
{
    size_t at = 0;
    while (at < state->trials.count && state->trials.items[at].first_failure)
        at++;
    return at;
}

static uint64_t affordable(const search *state, uint64_t effort, uint64_t least, uint64_t most)
{
    return ht_max(least, ht_min(most, effort / (state->events + 1)));
}

/* The place of the trial after the last that failed. */
static size_t first_steady(const search *state)
{
    size_t at = state->trials.count;
    while (at && !state->trials.items[at - 1].first_failure)
        at--;
    return at;
}

static bool fail_no_size(const search *state, size_t trace, uint64_t event)
{
    return ht_fail(
        state->error, "%s: event %" PRIu64 " fits no heap %s; check its size with `heaptrace dump`",
        state->passes[trace]->name, event,
        ht_heap_options_word(&state->heap) == 4 ? "that a 32-bit target can address" : "of up to 2^60 bytes");
}

/* Raises `*footprint` to that of the trace in the largest heap. */
static bool measure_trace(search *state, size_t trace, ht_sizing *sizing, uint64_t *footprint)
{
    ht_pass *pass = state->passes[trace];
    ht_replay roomy = {.heap = state->heap};
    roomy.heap.heap_size = ht_policy_needs_size(roomy.heap.policy) ? state->most_steps * state->step : 0;
    if (!ht_parallel_replay(pass, &roomy, 1, HT_REPLAY_TO_END, (ht_observer){0}, state->error))
        return false;
    if (!ht_pass_require_calls(pass, state->error))
        return false;
    if (pass->catalog->log.only_live)
        return ht_fail(
            state->error,
            "%s: it lists only the blocks that were still live, and a heap's size depends on every call; "
            "log each malloc and free as it happens",
            pass->name);
    if (pass->catalog->log.lacks_frees)
        return ht_fail(state->error,
                       "%s: its addresses are used again, but no line was read as a free; log each free with "
                       "its address, "
                       "give a --pattern for each operation, or split the log where the device was reset",
                       pass->name);
    if (pass->catalog->log.shape[0] && !pass->ledger->totals.peak_bytes && !pass->ledger->totals.failed)
        return ht_fail(state->error,
                       "%s: every size in it was read as 0; give a --pattern with {size} where the size is",
                       pass->name);
    if (roomy.figures.failures)
        return fail_no_size(state, trace, roomy.figures.first_failure);
    const ht_totals *totals = &pass->ledger->totals;
    *HT_PUSH(sizing->traces) = (ht_sized_trace){.pass = pass, .peak_bytes = totals->peak_bytes};
    sizing->peak_bytes = ht_max(sizing->peak_bytes, totals->peak_bytes);
    sizing->complete &= ht_catalog_complete(pass->catalog);
    sizing->failed += totals->failed;
    state->events += totals->events;
    *footprint = ht_max(*footprint, roomy.figures.footprint);
    return true;
}

static bool try_near_footprint(search *state, ht_sizing *sizing)
{
    uint64_t footprint = 0;
    for (size_t trace = 0; trace < state->pass_count; trace++)
        if (!measure_trace(state, trace, sizing, &footprint))
            return false;
    state->too_few = sizing->peak_bytes ? (sizing->peak_bytes - 1) / state->step : 0;

    /* An embedded allocator's end marker takes up to two steps more. */
    uint64_t near = ht_min(footprint / state->step, state->most_steps - 1);
    HT_PUSH(state->trials)->steps = near + 1;
    for (uint64_t steps = ht_max(near, 1) - 1; steps <= near + 2; steps++)
        propose(state, steps);
    return run_proposed(state);
}

/* Until the largest size that was tried succeeds. */
static bool grow_until_success(search *state)
{
    for (uint64_t share = 1024; first_steady(state) == state->trials.count; share = ht_max(share / 16, 1)) {
        trial largest = state->trials.items[state->trials.count - 1];
        propose(state, largest.steps + largest.steps / share / 4 + 1);
        propose(state, ht_min(largest.steps + largest.steps / share + 2, state->most_steps));
        if (state->done == state->trials.count)
            return fail_no_size(state, largest.failing_trace, largest.first_failure);
        if (!run_proposed(state))
            return false;
    }
    return true;
}

static bool close_in(search *state)
{
    for (;;) {
        size_t at = first_success(state);
        uint64_t high = state->trials.items[at].steps, low = at ? state->trials.items[at - 1].steps : 0;
        if (high == low + 1)
            return true;
        low = ht_max(low, state->too_few);
        if (high == low + 1)
            propose(state, low);
        propose_between(state, low, high, affordable(state, ROUND_EFFORT, NARROWEST_ROUND, WIDEST_ROUND));
        if (!run_proposed(state))
            return false;
    }
}

/* Where that is cheap, leaves no smaller size untried. */
static bool sweep_below(search *state, ht_sizing *sizing)
{
    uint64_t found = state->trials.items[first_success(state)].steps;
    sizing->least = found - state->too_few - 1 <= affordable(state, BAND_EFFORT, 1, MOST_SWEPT);
    if (sizing->least)
        propose_between(state, state->too_few, found, MOST_SWEPT);
    return run_proposed(state) && close_in(state);
}

/* Half of the band is the very next steps, and half is spread over the next quarter. */
static bool try_band(search *state, uint64_t base, uint64_t effort)
{
    uint64_t half = affordable(state, effort, NARROWEST_BAND, WIDEST_BAND) / 2;
    propose_between(state, base, base + half + 1, half);
    if (base / BAND_SHARE > half) {
        propose_between(state, base + half, base + base / BAND_SHARE, half - 1);
        propose(state, base + base / BAND_SHARE);
    }
    return run_proposed(state) && grow_until_success(state);
}

/* Failures come in clusters, so each band that has one is followed by another, above its last failure. Those
 * together cost no more than the first. */
static bool try_bands(search *state)
{
    uint64_t base = state->trials.items[first_success(state)].steps;
    for (unsigned band = 0; band < MOST_BANDS; band++) {
        if (!try_band(state, base, band ? BAND_EFFORT / MOST_BANDS : BAND_EFFORT))
            return false;
        size_t steady = first_steady(state);
        if (!steady || state->trials.items[steady - 1].steps <= base)
            break;
        base = state->trials.items[steady - 1].steps;
    }
    return true;
}

static void conclude(const search *state, ht_sizing *sizing)
{
    const trial *trials = state->trials.items;
    size_t least = first_success(state), steady = first_steady(state);
    sizing->heap.heap_size = trials[least].steps * state->step;
    if (least) {
        sizing->failure_below = trials[least - 1].first_failure;
        sizing->failing_trace = trials[least - 1].failing_trace;
    }
    sizing->steady_size = trials[steady].steps * state->step;
    sizing->larger_tried = state->trials.count - steady - 1;
    sizing->largest_tried = trials[state->trials.count - 1].steps * state->step;
    for (size_t i = least + 1; i < steady; i++) {
        sizing->tried_between++;
        if (trials[i].first_failure)
            *HT_PUSH(sizing->larger_failures) = trials[i].steps * state->step;
    }
}

typedef struct {
    ht_mirror *mirror;
    const ht_pass *pass;
    uint64_t least_free;
    uint64_t requested; /* at that time */
} use_meter;

static void meter_event(void *self, const ht_event *event)
{
    use_meter *meter = self;
    uint64_t index;
    if (!ht_mirror_apply(meter->mirror, event, &index))
        ht_out_of_memory();
    if (ht_mirror_free_bytes(meter->mirror) < meter->least_free) {
        meter->least_free = ht_mirror_free_bytes(meter->mirror);
        meter->requested = meter->pass->ledger->totals.live_bytes;
    }
}

static bool measure_use(ht_pass *pass, const ht_heap_options *heap, ht_heap_use *use, ht_error *error)
{
    use_meter meter = {.mirror = ht_mirror_create(heap, error), .pass = pass};
    if (!meter.mirror)
        return false;
    uint64_t capacity = meter.least_free = ht_mirror_free_bytes(meter.mirror);
    bool measured = ht_pass_run(pass, HT_OBSERVERS({.on_event = meter_event, .self = &meter}), error);
    ht_mirror_destroy(meter.mirror);
    *use = (ht_heap_use){.requested = meter.requested,
                         .headers = capacity - meter.least_free - meter.requested,
                         .control = heap->heap_size - capacity,
                         .fragmentation = meter.least_free};
    return measured;
}

static bool measure_uses(const search *state, ht_sizing *sizing)
{
    ht_heap_options steady = state->heap;
    steady.heap_size = sizing->steady_size;
    ht_sized_trace *traces = sizing->traces.items;
    for (size_t i = 0; i < sizing->traces.count; i++) {
        if (!measure_use(state->passes[i], &steady, &traces[i].use, state->error))
            return false;
        if (traces[i].use.fragmentation < traces[sizing->fullest].use.fragmentation)
            sizing->fullest = i;
    }
    return true;
}

bool ht_size_heap(ht_pass *const passes[], size_t count, const ht_heap_options *heap, ht_sizing *sizing,
                  ht_error *error)
{
    ht_geometry geometry = ht_geometry_of(heap);
    uint64_t step = geometry.size_step ? geometry.size_step : geometry.align;
    uint64_t largest = ht_heap_options_word(heap) == 4 ? UINT32_MAX : ROOMY_SIZE;
    *sizing = (ht_sizing){
        .heap = *heap, .setting = ht_model_of(heap->policy)->setting, .step = step, .complete = true};
    if (step > largest)
        return ht_fail(error, "--align is larger than any heap that a 32-bit target can address");
    search state = {passes, count, *heap, step, largest / step, .error = error};
    bool found = try_near_footprint(&state, sizing) && grow_until_success(&state) && close_in(&state) &&
                 sweep_below(&state, sizing) && try_bands(&state);
    if (found)
        conclude(&state, sizing);
    free(state.trials.items);
    return found && measure_uses(&state, sizing);
}

void ht_sizing_release(ht_sizing *sizing)
{
    free(sizing->larger_failures.items);
    free(sizing->traces.items);
}
