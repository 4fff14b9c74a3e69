#include "tools/analysis/page/run_timeline.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    ht_run_timeline *timeline;
    uint8_t *program_of_member;
    ht_run_column now;
    uint64_t total, highest; /* now, and in the last column */
} column_maker;

static void choose_programs(column_maker *maker, const ht_report *report, const uint32_t order[])
{
    ht_run_timeline *timeline = maker->timeline;

    for (size_t i = 0; i < report->processes.count; i++) {
        const ht_run_member *member = report->processes.items[order[i]].member;
        size_t at = 0;
        while (at < timeline->program_count && strcmp(timeline->programs[at], member->program) != 0)
            at++;
        if (at == timeline->program_count && at < HT_RUN_PROGRAMS)
            timeline->programs[timeline->program_count++] = member->program;
        maker->program_of_member[report->processes.items[order[i]].index] = (uint8_t)at;
    }
}

static void follow(void *self, const ht_step *step)
{
    column_maker *maker = self;
    ht_run_timeline *timeline = maker->timeline;
    const ht_event *event = step->event;
    size_t column =
        ht_min((event->call.time_ms - ht_min(event->call.time_ms, timeline->start_ms)) / timeline->column_ms,
               HT_RUN_COLUMNS);
    while (timeline->columns.count <= column) {
        *HT_PUSH(timeline->columns) = maker->now;
        maker->highest = maker->total;
    }
    bool makes = ht_step_makes_chosen(step);
    uint64_t change = (makes ? event->call.size : 0) - (step->ends_chosen ? event->before.size : 0);
    maker->now.live_bytes[maker->program_of_member[step->member]] += change;
    maker->total += change;
    if (maker->total > maker->highest) {
        maker->highest = maker->total;
        timeline->columns.items[timeline->columns.count - 1] = maker->now;
    }
}

bool ht_run_timeline_read(const ht_report *report, const uint32_t order[], ht_run_timeline *timeline,
                          ht_error *error)
{
    ht_pass *pass = report->pass;
    uint64_t end_ms = ht_max(pass->to < pass->whole.events ? 0 : pass->last_ms, report->summary.last_time_ms);
    *timeline = (ht_run_timeline){.start_ms = pass->from > 1 ? report->summary.first_time_ms : 0};
    timeline->column_ms = (end_ms - timeline->start_ms) / HT_RUN_COLUMNS + 1;
    column_maker maker = {.timeline = timeline, .program_of_member = ht_alloc(pass->run.members.count, 1)};
    choose_programs(&maker, report, order);
    ht_pass_run(pass, HT_OBSERVERS({.on_step = follow, .self = &maker}), error);
    free(maker.program_of_member);
    return !ht_failed(error);
}
