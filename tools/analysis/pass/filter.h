/* Decides which calls are chosen, and keeps the ledger of the blocks that they made. Only the driver uses it.
 */
#ifndef HT_PASS_FILTER_H
#define HT_PASS_FILTER_H

#include "tools/analysis/sites/namer.h"
#include "tools/input/merge.h"
#include "tools/support/figure.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The part of a run that a user asks for, as they wrote it. The strings outlive the pass. */

typedef enum {
    HT_NO_MOMENT,
    HT_AT_EVENT,
    HT_AT_TIME,
    HT_AT_SHARE,
    HT_AT_PEAK,
    HT_AT_END,
    HT_AT_MARK,
} ht_moment_kind;

typedef struct {
    ht_moment_kind kind;
    const char *flag, *text; /* for messages */
    uint64_t event;          /* 0 is before the first */
    double amount;           /* milliseconds, or a share from 0 to 1 */
    bool from_end;           /* the amount counts back */
} ht_moment;

/* Reads every form of `moment->text` but an event's number. */
bool ht_moment_parse(ht_moment *moment);

typedef struct {
    const char *const *items;
    size_t count;
} ht_patterns;

/* All zeroes chooses every call. */
typedef struct {
    ht_moment from, to, at;
    const char *thread; /* an ID or a name, or NULL */
    bool has_thread_id;
    uint32_t thread_id;
    ht_patterns focus;
    bool live; /* the trace is followed as it grows, so it cannot be read ahead */
} ht_selection;

/* Which traces of the run. All zeroes is the one that was named. */
typedef struct {
    bool follows_exec;
    bool all;
    ht_patterns processes; /* pids, or patterns for the program's name */
} ht_scope;

/* An event, and how it stands to the selection. */
typedef struct {
    /* In a sampled trace, its sizes are the bytes that its blocks stand for, so every sum of them is an
     * estimate. To count blocks, or for an estimate's error, use the weights. */
    const ht_event *event;
    const ht_weights *weights; /* NULL in an exact trace */
    bool chosen;               /* the call is one of those asked for */
    bool ends_chosen;          /* it frees or resizes a block that a chosen call made */
    ht_step_kind kind;
    uint32_t member; /* of the run, where traces are merged; else 0 */
} ht_step;

static inline bool ht_step_makes_chosen(const ht_step *step)
{
    return step->chosen && (step->event->effect == HT_ALLOCATED || step->event->effect == HT_RESIZED);
}

/* What the block that it makes stands for, and the one that it frees or resizes. */
HT_INLINE ht_amount ht_step_made(const ht_step *step)
{
    return ht_amount_of(step->event->call.size, step->weights ? &step->weights->made : NULL);
}

HT_INLINE ht_amount ht_step_dropped(const ht_step *step)
{
    return ht_amount_of(step->event->before.size, step->weights ? &step->weights->dropped : NULL);
}

/* Whether the block is a temporary one. `newest_block` is 1 + the block that its owner's last call made. */
static inline bool ht_frees_newest_block(const ht_event *event, uint64_t newest_block)
{
    return event->effect == HT_FREED && !event->implied && event->before.thread == event->call.thread &&
           newest_block == event->block + 1;
}

/* Whether its call counts as a reallocation. A sampled trace may lack the old block. */
static inline bool ht_step_resizes(const ht_step *step)
{
    return step->weights ? ht_sampled_event_resizes(step->event) : step->event->effect == HT_RESIZED;
}

/* The size that the program asked for. */
static inline uint64_t ht_step_requested(const ht_step *step)
{
    return step->weights ? step->weights->made.size : step->event->call.size;
}

typedef struct {
    const ht_selection *selection;
    ht_namer *namer;
    uint64_t from;
    const bool *members; /* if not NULL, only the calls of those members that it marks */
    ht_ledger ledger;
    bool sampled, merged;
    ht_estimates estimates;      /* in a sampled trace; the ledger has their totals */
    HT_ARRAY(ht_weight) weights; /* likewise, by the ledger's id */
    ht_weights of_run;           /* of the last step, where traces are merged */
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
