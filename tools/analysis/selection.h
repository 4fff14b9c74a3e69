/* The parts of a trace that a user can ask for: a moment, or a run of events. */
#ifndef HT_ANALYSIS_SELECTION_H
#define HT_ANALYSIS_SELECTION_H

#include "tools/input/trace.h"

typedef enum { HT_AT_END, HT_AT_PEAK, HT_AT_EVENT, HT_AT_WORST } ht_moment_kind;

typedef struct {
    ht_moment_kind kind;
    uint64_t event; /* for HT_AT_EVENT: after this one; 0 is before the first */
} ht_moment;

#define HT_LAST_EVENT UINT64_MAX

/* The event that a moment follows; HT_LAST_EVENT for the end. To find the peak it reads the trace and
 * rewinds it. The worst moment is for the caller to find. */
bool ht_moment_find(ht_trace *trace, ht_moment moment, uint64_t *event, ht_error *error);

/* Reads what is left of the trace, so that its catalog is whole. Fails if it has no such event. */
bool ht_moment_finish(ht_trace *trace, uint64_t event, ht_error *error);

/* Events `from` to `to`, both included, of one thread or of all. */
typedef struct {
    uint64_t from, to;
    bool one_thread;
    uint32_t thread;
} ht_selection;

#define HT_ALL_EVENTS ((ht_selection){.from = 1, .to = HT_LAST_EVENT})

static inline bool ht_selects(const ht_selection *selection, const ht_event *event)
{
    return event->number >= selection->from && event->number <= selection->to &&
           (!selection->one_thread || event->call.thread == selection->thread);
}

/* Once the trace has been read as far as the selection goes: warns if it starts past the last event or
 * names a thread that made no call, since an empty result would not say why. */
void ht_selection_warn_if_empty(const ht_selection *selection, const ht_trace *trace);

#endif
