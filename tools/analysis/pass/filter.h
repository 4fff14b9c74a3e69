/* Decides which calls are chosen, and keeps the ledger of the blocks that they made. Only the driver uses it.
 */
#ifndef HT_PASS_FILTER_H
#define HT_PASS_FILTER_H

#include "tools/analysis/pass/selection.h"
#include "tools/analysis/sites/namer.h"
#include "tools/input/merge.h"

/* An event as the trace has it, and how it stands to the selection. */
typedef struct {
    const ht_event *event;
    bool chosen;      /* the call is one of those asked for */
    bool ends_chosen; /* it frees or resizes a block that a chosen call made */
    ht_step_kind kind;
    uint32_t member; /* of the run, where traces are merged; else 0 */
} ht_step;

static inline bool ht_step_makes_chosen(const ht_step *step)
{
    return step->chosen && (step->event->effect == HT_ALLOCATED || step->event->effect == HT_RESIZED);
}

typedef struct {
    const ht_selection *selection;
    ht_namer *namer;
    uint64_t from;
    const bool *members; /* if not NULL, only the calls of those members that it marks */
    ht_ledger ledger;
    uint64_t chosen_calls;

    HT_ARRAY(uint8_t) focused; /* by frame */
    HT_ARRAY(uint32_t) unjudged;
    ht_map judged_locations;
} ht_filter;

ht_filter ht_filter_of(const ht_selection *selection, ht_namer *namer);
void ht_filter_release(ht_filter *filter);

bool ht_filter_takes_thread(const ht_filter *filter, const ht_thread *thread);
bool ht_filter_takes_stack(ht_filter *filter, uint32_t stack);

/* Judges the step, and stores what it does to the chosen blocks. False if that is nothing. */
bool ht_filter_apply(ht_filter *filter, ht_step *step, ht_event *change);

#endif
