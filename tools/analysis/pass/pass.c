#include "tools/analysis/pass/pass.h"

#include <stdlib.h>

#include "tools/support/progress.h"

enum { EVENTS_PER_PROGRESS = 1 << 12, PROGRESS_STEPS = 1000 };

ht_pass *ht_pass_open(const char *path, const ht_input_options *options, const char *sysroot, ht_error *error)
{
    ht_trace *trace = ht_trace_open(path, options, error);
    if (!trace)
        return NULL;
    ht_pass *pass = ht_alloc(1, sizeof *pass);
    *pass = (ht_pass){.path = path,
                      .name = ht_trace_name(trace),
                      .catalog = ht_trace_catalog(trace),
                      .to = HT_LAST_EVENT,
                      .at = HT_LAST_EVENT,
                      .ledger = ht_trace_ledger(trace),
                      .trace = trace,
                      .sysroot = sysroot};
    pass->sole_member = (ht_run_member){.path = ht_copy(pass->name), .successor = HT_NO_ID, .chosen = true};
    pass->namer = ht_namer_create(pass->catalog, sysroot);
    pass->filter = ht_filter_of(&pass->selection, pass->namer);
    pass->sample_bytes = pass->catalog->process.sample_bytes;
    pass->filter.sampled = pass->sample_bytes;
    return pass;
}

void ht_pass_close(ht_pass *pass)
{
    if (!pass)
        return;
    ht_progress_clear();
    ht_filter_release(&pass->filter);
    ht_namer_destroy(pass->namer);
    ht_merge_close(pass->merge);
    ht_run_index_release(&pass->run);
    ht_trace_close(pass->trace);
    ht_caveats_release(&pass->caveats);
    ht_scan_release(&pass->scan);
    free(pass->sole_member.new_scan.items);
    free(pass->sole_member.path);
    free(pass);
}

bool ht_pass_start(ht_pass *pass, ht_observers observers, ht_error *error)
{
    if (pass->merge)
        ht_merge_rewind(pass->merge);
    else if (pass->started && !ht_trace_rewind(pass->trace, error))
        return false;
    ht_ledger_clear(&pass->filter.ledger);
    pass->filter.estimates = (ht_estimates){0};
    pass->observers = observers;
    pass->event = pass->time_ms = pass->filter.chosen_calls = 0;
    pass->at_end = pass->stopped = false;
    pass->started = true;
    return true;
}

static HT_COLD void note_progress(ht_pass *pass, const ht_event *event)
{
    if (event->number == 1 && !pass->catalog->recorded)
        pass->first_ms = event->call.time_ms;
    double done = pass->merge ? ht_merge_progress(pass->merge) : ht_trace_progress(pass->trace);
    if (!pass->selection.live)
        ht_progress_show("reading", (uint64_t)(done * PROGRESS_STEPS), PROGRESS_STEPS);
}

static HT_COLD void note_end(ht_pass *pass, const ht_error *error)
{
    ht_progress_clear();
    pass->at_end = true;
    if (ht_failed(error))
        return;
    pass->read_whole = true;
    pass->whole = pass->merge ? *ht_merge_totals(pass->merge) : ht_trace_ledger(pass->trace)->totals;
    pass->last_ms = pass->time_ms;
    pass->end_ms = ht_max(pass->end_ms, ht_max(pass->last_ms, pass->catalog->last_seen_ms));
}

/* Stacks are numbered as they first appear. Every call counts, so that a selection does not change the sites.
 */
static HT_COLD void note_stack(ht_pass *pass, const ht_step *step)
{
    pass->newest_stack = step->event->call.stack;
    ht_namer_add_request(pass->namer, pass->newest_stack, ht_step_requested(step));
}

/* Of a single trace, only the event changes from step to step. */
static ht_step blank_step(const ht_pass *pass)
{
    const ht_weights *weights = pass->sample_bytes ? &ht_trace_scales(pass->trace)->last : NULL;
    return (ht_step){.weights = weights, .chosen = true, .ends_chosen = true};
}

HT_INLINE bool next_step(ht_pass *pass, ht_step *step, ht_error *error)
{
    const ht_merged_event *merged;
    if (HT_LIKELY(!pass->merge))
        step->event = ht_trace_next(pass->trace, error);
    else if ((merged = ht_merge_next(pass->merge, error)))
        *step = (ht_step){.event = &merged->event,
                          .weights = merged->weights,
                          .kind = merged->kind,
                          .member = merged->member};
    else
        step->event = NULL;
    const ht_event *event = step->event;
    if (HT_UNLIKELY(!event)) {
        note_end(pass, error);
    } else if (HT_LIKELY(!event->implied)) {
        pass->event = event->number;
        pass->time_ms = event->call.time_ms;
        if (HT_UNLIKELY(event->number % EVENTS_PER_PROGRESS == 1))
            note_progress(pass, event);
        if (HT_UNLIKELY(event->call.stack > pass->newest_stack))
            note_stack(pass, step);
    }
    return event != NULL;
}

bool ht_pass_advance(ht_pass *pass, uint64_t event, ht_error *error)
{
    ht_observer observers[HT_OBSERVERS_MAX];
    size_t count = 0;
    for (size_t i = 0; i < HT_OBSERVERS_MAX; i++)
        if (pass->observers.items[i].self)
            observers[count++] = pass->observers.items[i];
    uint64_t last = ht_min(event, pass->to);
    ht_step step = blank_step(pass);
    ht_event narrowed;
    bool filters = pass->ledger == &pass->filter.ledger;
    pass->at_end = false;
    while (pass->event < last && !pass->stopped && next_step(pass, &step, error)) {
        const ht_event *change = step.event;
        if (HT_UNLIKELY(filters))
            change = ht_filter_apply(&pass->filter, &step, &narrowed) ? &narrowed : NULL;
        for (const ht_observer *observer = observers; observer < observers + count; observer++)
            if (observer->on_step)
                observer->on_step(observer->self, &step);
            else if (change)
                observer->on_event(observer->self, change);
    }
    return !ht_failed(error);
}

static bool read_rest(ht_pass *pass, ht_error *error)
{
    for (ht_step step = blank_step(pass); !pass->read_whole && !ht_failed(error);)
        next_step(pass, &step, error);
    return !ht_failed(error);
}

bool ht_pass_survey(ht_pass *pass, ht_error *error)
{
    return pass->read_whole || (ht_pass_start(pass, (ht_observers){0}, error) && read_rest(pass, error));
}

bool ht_pass_finish(ht_pass *pass, ht_error *error)
{
    bool read_selection = pass->at_end || pass->event >= pass->to, concluded = pass->concluded;
    pass->concluded = true;
    return read_rest(pass, error) && (concluded || ht_pass_conclude(pass, read_selection, error));
}

bool ht_pass_run(ht_pass *pass, ht_observers observers, ht_error *error)
{
    return ht_pass_start(pass, observers, error) && ht_pass_advance(pass, HT_LAST_EVENT, error) &&
           ht_pass_finish(pass, error);
}
