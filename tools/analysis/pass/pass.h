/* The one driver. It reads a trace, or the merged traces of a run, as often as it is asked to, and feeds the
 * chosen calls to observers. It finds the moments, shows the progress and gathers the caveats.
 *
 *     ht_pass_run(pass, HT_OBSERVERS(first, second), error);
 *
 * To look at the observers on the way, call ht_pass_start, ht_pass_advance for each stop, and ht_pass_finish.
 * Every function that fails leaves the cause in `error`. */
#ifndef HT_PASS_PASS_H
#define HT_PASS_PASS_H

#include "tools/analysis/pass/filter.h"
#include "tools/input/trace.h"

#define HT_LAST_EVENT UINT64_MAX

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
    const char *path;
    const char *name; /* for messages */
    const ht_catalog *catalog;
    ht_namer *namer;
    ht_merge *merge;  /* NULL for a single trace */
    ht_run_index run; /* with a merge, its chosen members are what is read */

    /* 0 unless some chosen trace is sampled. All sizes and totals are then estimates; see ht_step. */
    uint64_t sample_bytes;

    ht_scope scope;
    ht_selection selection;
    uint64_t from, to, at;  /* its moments, as events; the last two are HT_LAST_EVENT for the end */
    bool narrowed;          /* calls may be left out */
    bool leaves_out_blocks; /* so may some of the blocks that are live at a moment */

    /* Where the pass stands. */
    const ht_ledger *ledger; /* of the chosen blocks */
    uint64_t event;
    uint64_t time_ms;
    bool at_end;

    /* Of all the calls, once they have been read to the end. */
    bool read_whole;
    ht_totals whole;            /* of a merge, only the events and the peak */
    uint64_t first_ms, last_ms; /* a recording starts at 0, any other input with its first call */
    uint64_t end_ms;            /* when its process, or the last of its run, was last seen to run */
    ht_caveats caveats;         /* once a pass has been finished */

    ht_trace *trace;
    const char *sysroot;
    ht_filter filter;
    uint32_t newest_stack;
    bool tells_of_run;
    bool started;
    ht_observers observers;
    bool stopped;
    bool concluded;
    ht_run_member sole_member;
    ht_scan scan;
} ht_pass;

/* `options` and `sysroot` may be NULL. The strings outlive the pass. */
ht_pass *ht_pass_open(const char *path, const ht_input_options *options, const char *sysroot,
                      ht_error *error);
void ht_pass_close(ht_pass *pass);

/* At most once each, in this order, before the first pass. The first replaces the catalog and the namer if it
 * takes in other traces. The second may read the trace, to find the moments. */
bool ht_pass_widen(ht_pass *pass, const ht_scope *scope, ht_error *error);
bool ht_pass_select(ht_pass *pass, const ht_selection *selection, ht_error *error);

typedef enum { HT_STARTS_RANGE, HT_ENDS_RANGE, HT_SHOWS_LIVE } ht_moment_role;

/* Stores the event that a moment follows or, if it starts a range, the range's first. That is HT_LAST_EVENT
 * for the end. With no moment it stores nothing. It may take passes. */
bool ht_pass_find_moment(ht_pass *pass, const ht_moment *moment, ht_moment_role role, uint64_t *event,
                         ht_error *error);

/* Goes back to before the first event. */
bool ht_pass_start(ht_pass *pass, ht_observers observers, ht_error *error);

/* Feeds the observers until just after `event`, or to the end of the selection. */
bool ht_pass_advance(ht_pass *pass, uint64_t event, ht_error *error);

/* Feeds no more. The first time it reads on, since only the end tells whether the trace is complete; so
 * take what you need from the ledger before. */
bool ht_pass_finish(ht_pass *pass, ht_error *error);

/* All three. The ledger is left as at the end of the selection. */
bool ht_pass_run(ht_pass *pass, ht_observers observers, ht_error *error);

/* Reads to the end with no observers, unless that has been done. */
bool ht_pass_survey(ht_pass *pass, ht_error *error);

/* Once the trace has been read whole, these refuse a moment past its end, and a table or log without calls.
 */
bool ht_pass_check_event(const ht_pass *pass, const ht_moment *moment, uint64_t event, ht_error *error);
bool ht_pass_require_calls(const ht_pass *pass, ht_error *error);

/* Refuses a sampled trace. `what` is the command or the flag that cannot do with one. */
bool ht_pass_require_every_block(const ht_pass *pass, const char *what, ht_error *error);

/* What the ledger holds. */
static inline ht_amount ht_pass_live(const ht_pass *pass)
{
    ht_variance variance = pass->ledger == &pass->filter.ledger
                               ? pass->filter.estimates.live
                               : ht_trace_scales(pass->trace)->estimates.live;
    return (ht_amount){{pass->ledger->totals.live_bytes, (double)variance.bytes},
                       {pass->ledger->totals.live_blocks, (double)variance.blocks}};
}

/* Of a block in the ledger, by its id. NULL for an exact trace. */
static inline const ht_weight *ht_pass_weight(const ht_pass *pass, uint32_t block)
{
    const ht_weight *weights = pass->ledger == &pass->filter.ledger ? pass->filter.weights.items
                                                                    : ht_trace_scales(pass->trace)->live.base;
    return pass->sample_bytes ? &weights[block] : NULL;
}

/* The first ht_pass_finish calls this. `read_selection`: that pass went as far as the selection does. */
bool ht_pass_conclude(ht_pass *pass, bool read_selection, ht_error *error);

/* Whether the live figures are those of a moment. In a run even the last event is one: nothing is live then.
 */
static inline bool ht_pass_has_moment(const ht_pass *pass)
{
    return pass->at < pass->whole.events + (pass->merge != NULL);
}

/* Scans the chosen processes that are running. Call it between ht_pass_widen and ht_pass_select. In a run, it
 * fails only if none can be scanned. */
bool ht_pass_scan_now(ht_pass *pass, ht_error *error);

/* The next three need the trace to have been read whole. A member's scan is the new one, or else the one that
 * its trace holds; its stacks are the pass's. */
const ht_scan *ht_pass_scan(ht_pass *pass, uint32_t member);

/* Adds what the scans leave out or may have wrong. */
void ht_pass_add_scan_caveats(ht_pass *pass);

/* Fails unless there is a scan, and one for every chosen process that called exit. */
bool ht_pass_require_scans(ht_pass *pass, ht_error *error);

/* A single trace is a run of one. */
static inline uint32_t ht_pass_members(const ht_pass *pass)
{
    return pass->merge ? (uint32_t)pass->run.members.count : 1;
}

static inline const ht_run_member *ht_pass_member(const ht_pass *pass, uint32_t member)
{
    return pass->merge ? &pass->run.members.items[member] : &pass->sole_member;
}

/* A scan cannot follow that, since it knows only each block's stack. */
static inline bool ht_pass_narrows_by_time_or_thread(const ht_pass *pass)
{
    return pass->from > 1 || pass->to != HT_LAST_EVENT || pass->selection.thread;
}

/* In a run, later passes choose only the calls of the members that the array marks; NULL undoes that. */
static inline void ht_pass_take_members(ht_pass *pass, const bool *members)
{
    pass->filter.members = members;
}

/* For an observer that needs no more events in this pass. */
static inline void ht_pass_stop(ht_pass *pass)
{
    pass->stopped = true;
}

#endif
