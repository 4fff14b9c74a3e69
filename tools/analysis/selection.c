#include "tools/analysis/selection.h"

#include <inttypes.h>

#include "core/base/units.h"
#include "tools/support/terminal.h"

bool ht_moment_find(ht_trace *trace, ht_moment moment, uint64_t *event, ht_error *error)
{
    *event = moment.kind == HT_AT_EVENT ? moment.event : HT_LAST_EVENT;
    if (moment.kind != HT_AT_PEAK)
        return true;
    if (!ht_moment_finish(trace, HT_LAST_EVENT, error))
        return false;
    *event = ht_trace_ledger(trace)->totals.peak_event;
    return ht_trace_rewind(trace, error);
}

bool ht_moment_finish(ht_trace *trace, uint64_t event, ht_error *error)
{
    while (!ht_failed(error) && ht_trace_next(trace, error))
        continue;
    uint64_t events = ht_trace_ledger(trace)->totals.events;
    if (!ht_failed(error) && event != HT_LAST_EVENT && event > events)
        ht_error_set(error, "--at %" PRIu64 " is past the end: %s has %s event%s", event,
                     ht_trace_name(trace), ht_count(events).text, ht_plural(events));
    return !ht_failed(error);
}

void ht_selection_warn_if_empty(const ht_selection *selection, const ht_trace *trace)
{
    uint64_t events = ht_trace_ledger(trace)->totals.events;
    if (selection->from > 1 && selection->from > events)
        ht_warn("--from %" PRIu64 " is past the end: %s has %s event%s", selection->from,
                ht_trace_name(trace), ht_count(events).text, ht_plural(events));
    else if (selection->one_thread &&
             ht_map_find(&ht_trace_catalog(trace)->threads, selection->thread) == HT_NO_ID)
        ht_warn("thread %" PRIu32 " made no call there; heaptrace report lists the threads",
                selection->thread);
}
