/* The one driver. It reads a trace as often as it is asked to, and feeds the chosen calls to observers.
 *
 *     ht_pass_run(pass, HT_OBSERVERS(first, second), error);
 *
 * To look at the observers on the way, call ht_pass_start, ht_pass_advance for each stop, and ht_pass_finish.
 * Every function that fails leaves the cause in `error`. */
#ifndef HT_PASS_PASS_H
#define HT_PASS_PASS_H

#include "tools/analysis/pass/selection.h"
#include "tools/analysis/sites/namer.h"
#include "tools/input/trace.h"

#define HT_LAST_EVENT UINT64_MAX

/* An event as the trace has it, and how it stands to the selection. */
typedef struct {
    const ht_event *event;
    bool chosen;      /* the call is one of those asked for */
    bool ends_chosen; /* it frees or resizes a block that a chosen call made */
} ht_step;

/* It has one of the two functions. */
typedef struct {
    /* Gets what happens to the chosen blocks, as if the program had no others: a call that is not chosen
     * shows only as the free of a chosen block. Events keep their numbers. */
    void (*on_event)(void *self, const ht_event *event);
    /* Gets every event up to the end of the selection. */
    void (*on_step)(void *self, const ht_step *step);
    void *self;
} ht_observer;

enum { HT_OBSERVERS_MAX = 4 };

typedef struct {
    ht_observer items[HT_OBSERVERS_MAX]; /* fed in this order; one with no `self` is passed over */
} ht_observers;

#define HT_OBSERVERS(...) ((ht_observers){{__VA_ARGS__}})

/* Read the members freely, as far as `trace`. */
typedef struct {
    const char *name; /* for messages */
    const ht_catalog *catalog;
    ht_namer *namer;

    ht_selection selection;
    uint64_t from, to, at; /* its moments, as events; the last two are HT_LAST_EVENT for the end */
    bool narrowed;         /* calls may be left out */

    /* Where the pass stands. */
    const ht_ledger *ledger; /* of the chosen blocks */
    uint64_t event;
    uint64_t time_ms;
    bool at_end;

    /* Of all the calls, once they have been read to the end. */
    bool read_whole;
    ht_totals whole;

    ht_trace *trace;
    ht_ledger chosen_blocks;
    ht_observers observers;
    bool stopped;
    bool checked;
} ht_pass;

/* `options` and `sysroot` may be NULL. */
ht_pass *ht_pass_open(const char *path, const ht_input_options *options, const char *sysroot,
                      ht_error *error);
void ht_pass_close(ht_pass *pass);

/* Once, before the first pass. It may read the trace, to find the moments. */
bool ht_pass_select(ht_pass *pass, const ht_selection *selection, ht_error *error);

/* Goes back to before the first event. */
bool ht_pass_start(ht_pass *pass, ht_observers observers, ht_error *error);

/* Feeds the observers until just after `event`, or to the end of the selection. */
bool ht_pass_advance(ht_pass *pass, uint64_t event, ht_error *error);

/* Feeds no more. The first time it reads on, since only the end tells whether the trace is complete; so
 * take what you need from the ledger before. */
bool ht_pass_finish(ht_pass *pass, ht_error *error);

/* All three. The ledger is left as at the end of the selection. */
bool ht_pass_run(ht_pass *pass, ht_observers observers, ht_error *error);

/* For an observer that needs no more events in this pass. */
static inline void ht_pass_stop(ht_pass *pass)
{
    pass->stopped = true;
}

#endif
