#include "tools/analysis/leaks/process_growth.h"

#include <stdlib.h>

/* A process may turn out too short to be judged by the clock. */
typedef struct {
    ht_tally *by_time, *by_calls;
    uint64_t calls;
} process;

typedef struct {
    ht_pass *pass;
    ht_leak_sorter *sorter;
    process *processes; /* by member */
    ht_amount *gained;
    ht_growth *worst;
    bool any_judged;
} finder;

static ht_growth growth_of(const finder *self, ht_tally *tally, bool ended)
{
    ht_sites stacks = ht_tally_stacks(tally);
    ht_growth growth = ht_growth_of(ht_tally_floors(tally), &stacks, self->sorter, ended);
    free(stacks.items);
    return growth;
}

static void add_caveats(const ht_growth *growth, const char *name, ht_caveats *caveats)
{
    if (growth->grew_with_load)
        ht_caveat_add(caveats, "load_fell",
                      "%s makes fewer calls than it did, so what grew with the load counts", name);
    if (growth->confidence == HT_GROWTH_UNSETTLED)
        ht_caveat_add(caveats, "too_short", "%s is too short to tell a filling cache from a leak", name);
}

static void judge(finder *self, uint32_t member, bool ended)
{
    process *own = &self->processes[member];
    if (!own->by_time)
        return;
    ht_growth growth = growth_of(self, own->by_time, ended);
    if (growth.confidence == HT_GROWTH_UNJUDGED) {
        growth = growth_of(self, own->by_calls, ended);
        /* In its first second, a program is still starting. */
        growth.confidence = growth.stacks.count ? HT_GROWTH_UNSETTLED : growth.confidence;
    }
    self->any_judged |= growth.confidence != HT_GROWTH_UNJUDGED;
    add_caveats(&growth, self->pass->run.members.items[member].path, &self->pass->caveats);
    self->gained[member] = ht_growth_gain(&growth);
    if (growth.growth_bytes > self->worst->growth_bytes) {
        ht_growth_release(self->worst);
        *self->worst = growth;
    } else {
        ht_growth_release(&growth);
    }
    ht_tally_destroy(own->by_time);
    ht_tally_destroy(own->by_calls);
    *own = (process){0};
}

static void count_step(void *context, const ht_step *step)
{
    finder *self = context;
    process *own = &self->processes[step->member];
    if (step->kind != HT_STEP_CALL) {
        judge(self, step->member,
              !self->pass->catalog->running || self->pass->run.members.items[step->member].exited);
        return;
    }
    if (!own->by_time) {
        *own = (process){ht_tally_create(), ht_tally_create(), 0};
        ht_tally_keep_floors_by_calls(own->by_calls);
    }
    ht_event event = *step->event;
    ht_step renumbered = *step;
    renumbered.event = &event;
    event.number = own->calls += !event.implied;
    ht_tally_observer(own->by_time).on_step(own->by_time, &renumbered);
    ht_tally_observer(own->by_calls).on_step(own->by_calls, &renumbered);
}

bool ht_find_process_growth(ht_pass *pass, ht_leak_sorter *sorter, ht_amount gained[], ht_growth *worst,
                            ht_error *error)
{
    finder self = {pass, sorter, ht_alloc(ht_pass_members(pass), sizeof(process)), gained, worst, false};
    ht_pass_run(pass, HT_OBSERVERS({.on_step = count_step, .self = &self}), error);
    for (uint32_t member = 0; member < ht_pass_members(pass); member++)
        judge(&self, member, false);
    ht_add_slow_growth_caveat(pass);
    if (!self.any_judged)
        ht_caveat_add(&pass->caveats, "too_short", "no process of %s runs long enough to tell what grows",
                      pass->name);
    free(self.processes);
    return !ht_failed(error);
}
