#include "tools/analysis/pass/pass.h"

#include <inttypes.h>
#include <stdlib.h>

#include "core/base/units.h"
#include "tools/support/terminal.h"

ht_pass *ht_pass_open(const char *path, const ht_input_options *options, const char *sysroot, ht_error *error)
{
    ht_trace *trace = ht_trace_open(path, options, error);
    if (!trace)
        return NULL;
    ht_pass *pass = ht_alloc(1, sizeof *pass);
    *pass = (ht_pass){.name = ht_trace_name(trace),
                      .catalog = ht_trace_catalog(trace),
                      .to = HT_LAST_EVENT,
                      .at = HT_LAST_EVENT,
                      .trace = trace,
                      .chosen_blocks = ht_ledger_empty()};
    pass->ledger = ht_trace_ledger(trace);
    pass->namer = ht_namer_create(pass->catalog, sysroot);
    return pass;
}

void ht_pass_close(ht_pass *pass)
{
    if (!pass)
        return;
    ht_namer_destroy(pass->namer);
    ht_trace_close(pass->trace);
    ht_ledger_clear(&pass->chosen_blocks);
    free(pass);
}

static bool find_moment(ht_pass *pass, ht_moment moment, uint64_t *event, ht_error *error)
{
    if (moment.kind == HT_AT_PEAK && !ht_pass_run(pass, (ht_observers){0}, error))
        return false;
    if (moment.kind == HT_AT_PEAK || moment.kind == HT_AT_EVENT)
        *event = moment.kind == HT_AT_PEAK ? pass->whole.peak_event : moment.event;
    return true;
}

bool ht_pass_select(ht_pass *pass, const ht_selection *selection, ht_error *error)
{
    pass->selection = *selection;
    if (!find_moment(pass, selection->from, &pass->from, error) ||
        !find_moment(pass, selection->to, &pass->to, error) ||
        !find_moment(pass, selection->at, &pass->at, error))
        return false;
    pass->narrowed = pass->from > 1 || pass->to != HT_LAST_EVENT || selection->one_thread;
    pass->ledger = pass->narrowed ? &pass->chosen_blocks : pass->ledger;
    return pass->from <= pass->to ||
           ht_fail(error, "--to %" PRIu64 " is before the first event asked for, %" PRIu64, pass->to,
                   pass->from);
}

bool ht_pass_start(ht_pass *pass, ht_observers observers, ht_error *error)
{
    if ((pass->event || pass->at_end) && !ht_trace_rewind(pass->trace, error))
        return false;
    ht_ledger_clear(&pass->chosen_blocks);
    pass->observers = observers;
    pass->event = pass->time_ms = 0;
    pass->at_end = pass->stopped = false;
    return true;
}

/* Judges the step, and stores what it does to the chosen blocks. False if that is nothing. */
static bool narrow(ht_pass *pass, ht_step *step, ht_event *change)
{
    const ht_event *event = step->event;
    ht_ledger *ledger = &pass->chosen_blocks;
    bool ends_block = event->effect == HT_FREED || event->effect == HT_RESIZED;
    step->chosen = event->number >= pass->from &&
                   (!pass->selection.one_thread || event->call.thread == pass->selection.thread);
    step->ends_chosen = ends_block && ht_map_find(&ledger->blocks, event->before.address) != HT_NO_ID;
    change->call = event->call;
    if (step->chosen && event->effect != HT_FREED)
        change->call.old_address = ends_block && !step->ends_chosen ? 0 : event->call.old_address;
    else if (step->ends_chosen)
        change->call = (ht_call){.time_ms = event->call.time_ms,
                                 .address = event->before.address,
                                 .thread = event->call.thread,
                                 .op = HT_FREE};
    else
        return false;
    uint64_t events = ledger->totals.events;
    ledger->totals.events = event->number - 1;
    if (ht_ledger_apply(ledger, change) == HT_LEDGER_NO_MEMORY)
        ht_out_of_memory();
    ledger->totals.events = events + !event->implied;
    change->implied = event->implied;
    return true;
}

HT_INLINE const ht_event *next_event(ht_pass *pass, ht_error *error)
{
    const ht_event *event = ht_trace_next(pass->trace, error);
    pass->at_end = !event;
    if (HT_LIKELY(event)) {
        pass->event = event->number - event->implied;
        pass->time_ms = event->call.time_ms;
    } else if (!ht_failed(error)) {
        pass->read_whole = true;
        pass->whole = ht_trace_ledger(pass->trace)->totals;
    }
    return event;
}

bool ht_pass_advance(ht_pass *pass, uint64_t event, ht_error *error)
{
    ht_observer observers[HT_OBSERVERS_MAX];
    size_t count = 0;
    for (size_t i = 0; i < HT_OBSERVERS_MAX; i++)
        if (pass->observers.items[i].self)
            observers[count++] = pass->observers.items[i];
    uint64_t last = ht_min(event, pass->to);
    ht_step step = {.chosen = true, .ends_chosen = true};
    ht_event narrowed;
    while (pass->event < last && !pass->stopped && (step.event = next_event(pass, error))) {
        const ht_event *change = step.event;
        if (HT_UNLIKELY(pass->narrowed))
            change = narrow(pass, &step, &narrowed) ? &narrowed : NULL;
        for (const ht_observer *observer = observers; observer < observers + count; observer++)
            if (observer->on_step)
                observer->on_step(observer->self, &step);
            else if (change)
                observer->on_event(observer->self, change);
    }
    return !ht_failed(error);
}

static bool check_selection(const ht_pass *pass, ht_error *error)
{
    const ht_selection *selection = &pass->selection;
    uint64_t events = pass->whole.events;
    if (pass->at != HT_LAST_EVENT && pass->at > events)
        return ht_fail(error, "--at %" PRIu64 " is past the end: %s has %s event%s", pass->at, pass->name,
                       ht_count(events).text, ht_plural(events));
    if (pass->from > 1 && pass->from > events)
        ht_warn("--from %" PRIu64 " is past the end: %s has %s event%s", pass->from, pass->name,
                ht_count(events).text, ht_plural(events));
    else if (selection->one_thread && ht_map_find(&pass->catalog->threads, selection->thread) == HT_NO_ID)
        ht_warn("thread %" PRIu32 " made no call there; heaptrace report lists the threads",
                selection->thread);
    return true;
}

bool ht_pass_finish(ht_pass *pass, ht_error *error)
{
    while (!pass->read_whole && !ht_failed(error))
        next_event(pass, error);
    bool checked = pass->checked;
    pass->checked = true;
    return !ht_failed(error) && (checked || check_selection(pass, error));
}

bool ht_pass_run(ht_pass *pass, ht_observers observers, ht_error *error)
{
    return ht_pass_start(pass, observers, error) && ht_pass_advance(pass, HT_LAST_EVENT, error) &&
           ht_pass_finish(pass, error);
}
