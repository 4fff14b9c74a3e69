#include "tools/analysis/pass/filter.h"

#include <stdlib.h>
#include <string.h>

enum { UNJUDGED, OUT_OF_FOCUS, IN_FOCUS };

typedef struct {
    uint64_t address;
    uint8_t verdict;
} judged_location;

ht_filter ht_filter_of(const ht_selection *selection, ht_namer *namer)
{
    return (ht_filter){.selection = selection,
                       .namer = namer,
                       .ledger = ht_ledger_empty(),
                       .judged_locations = ht_map_of(sizeof(judged_location))};
}

void ht_filter_release(ht_filter *filter)
{
    ht_ledger_clear(&filter->ledger);
    ht_map_clear(&filter->judged_locations);
    free(filter->weights.items);
    free(filter->focused.items);
    free(filter->unjudged.items);
}

bool ht_filter_takes_thread(const ht_filter *filter, const ht_thread *thread)
{
    const ht_selection *selection = filter->selection;
    if (selection->has_thread_id)
        return ht_thread_number(thread) == selection->thread_id;
    /* The kernel cuts a name short. */
    return strncmp(thread->name, selection->thread, sizeof thread->name - 1) == 0;
}

static uint8_t judge_frame(ht_filter *filter, uint32_t frame)
{
    size_t count;
    const ht_location *locations = ht_symbols_locate(ht_namer_symbols(filter->namer), frame, &count);
    judged_location *known = ht_map_at(&filter->judged_locations, (uintptr_t)locations);
    if (known->verdict != UNJUDGED)
        return known->verdict;
    const ht_patterns *focus = &filter->selection->focus;
    for (size_t i = 0; i < count * focus->count; i++)
        if (ht_namer_matches(filter->namer, &locations[i / focus->count], focus->items[i % focus->count]))
            return known->verdict = IN_FOCUS;
    return known->verdict = OUT_OF_FOCUS;
}

/* A stack is in focus if its caller's is, so each frame is judged once, from the outside in. */
static bool is_in_focus(ht_filter *filter, uint32_t stack)
{
    const ht_frame *frames = ht_namer_catalog(filter->namer)->frames.items;
    uint32_t frame = stack;
    for (; frame >= HT_FIRST_FRAME && *HT_AT(filter->focused, frame) == UNJUDGED;
         frame = frames[frame].caller)
        *HT_PUSH(filter->unjudged) = frame;
    uint8_t verdict = frame >= HT_FIRST_FRAME ? filter->focused.items[frame] : OUT_OF_FOCUS;
    while (filter->unjudged.count) {
        frame = filter->unjudged.items[--filter->unjudged.count];
        verdict = filter->focused.items[frame] = verdict == IN_FOCUS ? IN_FOCUS : judge_frame(filter, frame);
    }
    return verdict == IN_FOCUS;
}

bool ht_filter_takes_stack(ht_filter *filter, uint32_t stack)
{
    return !filter->selection->focus.count || is_in_focus(filter, stack);
}

/* A free has no stack, so it goes with its block's. */
static bool is_chosen(ht_filter *filter, const ht_step *step)
{
    const ht_event *event = step->event;
    const ht_selection *selection = filter->selection;
    if (event->number < filter->from || step->kind != HT_STEP_CALL ||
        (filter->members && !filter->members[step->member]))
        return false;
    if (selection->thread) {
        ht_thread thread = ht_catalog_thread(ht_namer_catalog(filter->namer), event->call.thread);
        if (!ht_filter_takes_thread(filter, &thread))
            return false;
    }
    return ht_filter_takes_stack(filter, event->effect == HT_FREED ? event->before.stack : event->call.stack);
}

/* Two processes may use one address, so each has its own moved far from the others'. */
static uint64_t address_in_run(const ht_step *step, uint64_t address)
{
    return address ? address + step->member * HT_GOLDEN : 0;
}

/* A run has its own event numbers, its processes' ends drop blocks, and some of its traces may be exact. */
static void weigh_in_run(ht_filter *filter, ht_step *step, const ht_event *change)
{
    const ht_event *event = step->event;
    ht_weights *weights = &filter->of_run;
    *weights = step->weights ? *step->weights : (ht_weights){0};
    if (!step->weights && event->effect != HT_FREED && event->effect != HT_UNKNOWN_FREE)
        weights->made = ht_weigh(event->call.size, 0, 0);
    weights->made.event = event->number;
    if (step->ends_chosen)
        weights->dropped = filter->weights.items[change->block];
    step->weights = weights;
}

static HT_COLD void estimate(ht_filter *filter, ht_step *step, const ht_event *change)
{
    if (filter->merged)
        weigh_in_run(filter, step, change);
    ht_weights chosen = {.made = step->chosen ? step->weights->made : (ht_weight){0},
                         .dropped = step->ends_chosen ? step->weights->dropped : (ht_weight){0}};
    ht_estimates_add(&filter->estimates, step->event, &chosen);
    filter->ledger.totals = filter->estimates.totals;
    if (ht_step_makes_chosen(step))
        *HT_AT(filter->weights, change->block) = step->weights->made;
}

bool ht_filter_apply(ht_filter *filter, ht_step *step, ht_event *change)
{
    const ht_event *event = step->event;
    ht_ledger *ledger = &filter->ledger;
    bool ends_block = event->effect == HT_FREED || event->effect == HT_RESIZED;
    uint64_t old_address = ends_block ? address_in_run(step, event->before.address) : 0;
    step->chosen = is_chosen(filter, step);
    step->ends_chosen = ends_block && ht_map_find(&ledger->blocks, old_address) != HT_NO_ID;
    filter->chosen_calls += step->chosen && !event->implied;
    if (step->chosen && event->effect != HT_FREED) {
        change->call = event->call;
        change->call.address = address_in_run(step, event->call.address);
        change->call.old_address =
            ends_block && !step->ends_chosen ? 0 : address_in_run(step, event->call.old_address);
    } else if (step->ends_chosen) {
        change->call = (ht_call){.time_ms = event->call.time_ms,
                                 .address = old_address,
                                 .thread = event->call.thread,
                                 .op = HT_FREE};
    } else {
        return false;
    }
    /* The ledger numbers the event, and its peak, from its count. */
    uint64_t events = ledger->totals.events;
    ledger->totals.events = event->number - 1;
    if (ht_ledger_apply(ledger, change) != HT_LEDGER_DONE)
        ht_out_of_memory();
    ledger->totals.events = events + !event->implied;
    change->implied = event->implied;
    if (HT_UNLIKELY(filter->sampled))
        estimate(filter, step, change);
    return true;
}
