/* Sizes are counted in steps here. Each round tries several in one reading of the trace. The footprint in a
 * heap with room to spare is often the answer, or next to it, so the first round looks there. */
#include "tools/analysis/heaps/sizing.h"

#include <inttypes.h>
#include <stdlib.h>

#define ROOMY_SIZE (UINT64_C(1) << 60)

/* The effort, in events times sizes, that a short trace may spend beyond what is needed. */
enum { ROUND_EFFORT = 1 << 21, BAND_EFFORT = 1 << 24 };
enum { NARROWEST_ROUND = 2, WIDEST_ROUND = 64, NARROWEST_BAND = 8, WIDEST_BAND = 1024, BAND_SHARE = 4 };
enum { MOST_SWEPT = 8192 };

typedef struct {
    uint64_t steps;
    uint64_t first_failure;
} trial;

typedef struct {
    ht_pass *pass;
    ht_heap_options heap;
    uint64_t step;
    uint64_t events;
    uint64_t too_few;       /* the most steps that cannot hold even the live bytes */
    HT_ARRAY(trial) trials; /* in order of size, but for those that wait at the end */
    size_t done;
    ht_error *error;
} search;

static void propose(search *state, uint64_t steps)
{
    if (steps == 0 || steps > ROOMY_SIZE / state->step)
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

static int by_steps(const void *left, const void *right)
{
    const trial *a = left, *b = right;
    return (a->steps > b->steps) - (a->steps < b->steps);
}

static bool run_proposed(search *state)
{
    while (state->done < state->trials.count) {
        ht_replay heaps[WIDEST_ROUND];
        trial *waiting = state->trials.items + state->done;
        size_t count = ht_min(state->trials.count - state->done, WIDEST_ROUND);
        for (size_t i = 0; i < count; i++) {
            heaps[i].heap = state->heap;
            heaps[i].heap.heap_size = waiting[i].steps * state->step;
        }
        if (!ht_parallel_replay(state->pass, heaps, count, HT_REPLAY_TO_FAILURE, (ht_observer){0},
                                state->error))
            return false;
        for (size_t i = 0; i < count; i++)
            waiting[i].first_failure = heaps[i].figures.first_failure;
        state->done += count;
    }
    qsort(state->trials.items, state->trials.count, sizeof(trial), by_steps);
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

static bool fail_no_size(const search *state, uint64_t event)
{
    return ht_fail(state->error,
                   "%s: event %" PRIu64
                   " fits no heap of up to 2^60 bytes; check its size with `heaptrace dump`",
                   state->pass->name, event);
}

static bool try_near_footprint(search *state, ht_sizing *sizing)
{
    ht_replay roomy = {.heap = state->heap};
    roomy.heap.heap_size = ht_policy_needs_size(roomy.heap.policy) ? ROOMY_SIZE : 0;
    if (!ht_parallel_replay(state->pass, &roomy, 1, HT_REPLAY_TO_END, (ht_observer){0}, state->error))
        return false;
    if (roomy.figures.failures)
        return fail_no_size(state, roomy.figures.first_failure);
    const ht_totals *totals = &state->pass->ledger->totals;
    sizing->peak_bytes = totals->peak_bytes;
    sizing->failed = totals->failed;
    state->events = totals->events;
    state->step = ht_heap_options_alignment(&roomy.heap);
    state->too_few = totals->peak_bytes ? (totals->peak_bytes - 1) / state->step : 0;

    /* An embedded allocator's end marker takes up to two steps more. */
    uint64_t footprint = ht_min(roomy.figures.footprint, ROOMY_SIZE - state->step) / state->step;
    HT_PUSH(state->trials)->steps = footprint + 1;
    for (uint64_t steps = ht_max(footprint, 1) - 1; steps <= footprint + 2; steps++)
        propose(state, steps);
    return run_proposed(state);
}

static bool grow_until_success(search *state)
{
    for (uint64_t share = 1024; first_success(state) == state->trials.count; share = ht_max(share / 16, 1)) {
        trial largest = state->trials.items[state->trials.count - 1];
        propose(state, largest.steps + largest.steps / share / 4 + 1);
        propose(state, ht_min(largest.steps + largest.steps / share + 2, ROOMY_SIZE / state->step));
        if (state->done == state->trials.count)
            return fail_no_size(state, largest.first_failure);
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
static bool try_band(search *state)
{
    uint64_t found = state->trials.items[first_success(state)].steps;
    uint64_t half = affordable(state, BAND_EFFORT, NARROWEST_BAND, WIDEST_BAND) / 2;
    propose_between(state, found, found + half + 1, half);
    if (found / BAND_SHARE > half) {
        propose_between(state, found + half, found + found / BAND_SHARE, half - 1);
        propose(state, found + found / BAND_SHARE);
    }
    return run_proposed(state);
}

static void conclude(const search *state, ht_sizing *sizing)
{
    const trial *trials = state->trials.items;
    size_t at = first_success(state);
    sizing->heap = state->heap;
    sizing->step = state->step;
    sizing->heap.heap_size = sizing->steady_size = trials[at].steps * state->step;
    sizing->failure_below = at ? trials[at - 1].first_failure : 0;
    for (size_t i = at + 1; i < state->trials.count; i++) {
        sizing->larger_tried++;
        sizing->largest_tried = trials[i].steps * state->step;
        if (trials[i].first_failure) {
            *HT_PUSH(sizing->larger_failures) = sizing->largest_tried;
            sizing->steady_size = 0;
        } else if (!sizing->steady_size) {
            sizing->steady_size = sizing->largest_tried;
        }
    }
}

bool ht_size_heap(ht_pass *pass, const ht_heap_options *heap, ht_sizing *sizing, ht_error *error)
{
    *sizing = (ht_sizing){0};
    search state = {.pass = pass, .heap = *heap, .error = error};
    bool found = try_near_footprint(&state, sizing) && grow_until_success(&state) && close_in(&state) &&
                 sweep_below(&state, sizing) && try_band(&state);
    if (found)
        conclude(&state, sizing);
    free(state.trials.items);
    return found;
}
