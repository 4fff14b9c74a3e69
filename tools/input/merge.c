/* Times are known to a clock tick. Within a tick a younger process goes first, and one that starts in it goes
 * last: so a child is gone before its parent goes on, or the next child starts. */
#include "tools/input/merge.h"

#include <stdlib.h>
#include <sys/resource.h>

#include "tools/input/run_catalog.h"
#include "tools/input/trace.h"

/* Which members keep their RSS samples, and how many. */
enum { RSS_LIFETIME_MS = 1000, RSS_SAMPLES_MAX = 256 };

/* What the first whole reading of a trace has shown, so that later ones give the same. */
typedef struct {
    bool read_whole;
    uint64_t events;
    ht_lifetime life; /* before that, its end is the earliest that it can be */
    ht_rss_samples rss;
} member_extent;

typedef struct {
    ht_trace *trace;
    ht_catalog_link link;
    const ht_event *next; /* NULL once the calls have ended */
    size_t marks_passed;
    uint64_t blocks_cursor;
    uint64_t due_ms; /* of what it gives next */
    uint32_t own_thread, thread;
} reader;

struct ht_merge {
    const ht_run_index *run;
    ht_run_catalog catalog;
    ht_caveats caveats;
    member_extent *extents;
    ht_scan *scans; /* by member */
    bool read_whole;
    bool leaves_out; /* some member is not chosen */
    uint64_t total_bytes;

    HT_ARRAY(reader *) open; /* a binary heap, with what is due first at the top */
    uint32_t next_member;
    bool top_was_given;
    uint64_t closed_bytes;
    uint64_t calls;
    ht_totals totals;
    ht_merged_event given;
};

static uint64_t start_of(const ht_merge *merge, uint32_t member)
{
    return merge->run->members.items[member].start_ms - merge->run->members.items[0].start_ms;
}

/* An image lasts until its successor starts, and at least until it has forked its last child. */
static void bound_ends(ht_merge *merge)
{
    for (uint32_t i = 0; i < merge->run->members.count; i++) {
        const ht_run_member *member = &merge->run->members.items[i];
        uint64_t end_ms = start_of(merge, member->successor == HT_NO_ID ? i : member->successor);
        merge->extents[i].life = (ht_lifetime){.start_ms = start_of(merge, i), .end_ms = end_ms, .member = i};
        if (member->parent != HT_NO_ID) {
            ht_lifetime *parent = &merge->extents[member->parent].life;
            parent->last_child = i;
            parent->last_child_ms = start_of(merge, i);
            parent->end_ms = ht_max(parent->end_ms, parent->last_child_ms);
        }
        merge->leaves_out |= !member->chosen;
        merge->total_bytes += member->chosen ? member->file_size : 0;
    }
}

static uint64_t largest_sample_bytes(const ht_run_index *run)
{
    uint64_t largest = 0;
    for (size_t i = 0; i < run->members.count; i++)
        largest = ht_max(largest, run->members.items[i].chosen ? run->members.items[i].sample_bytes : 0);
    return largest;
}

ht_merge *ht_merge_open(const ht_run_index *run, const ht_catalog *named, bool lacks_traces)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
    ht_merge *merge = ht_alloc(1, sizeof *merge);
    merge->run = run;
    merge->extents = ht_alloc(run->members.count, sizeof *merge->extents);
    merge->scans = ht_alloc(run->members.count, sizeof *merge->scans);
    ht_run_catalog_init(&merge->catalog);
    ht_catalog_set_process(&merge->catalog.catalog, &named->process);
    merge->catalog.catalog.space = named->space;
    merge->catalog.catalog.process.sample_bytes = named->space ? 0 : largest_sample_bytes(run);
    merge->catalog.catalog.clean_exit = true;
    if (lacks_traces) {
        ht_catalog_set_incomplete(&merge->catalog.catalog, "a process has no trace that can be read");
        ht_caveat_add(&merge->caveats, "incomplete", "the run of %s is incomplete: %s",
                      run->members.items[run->own].path, merge->catalog.catalog.incomplete_reason);
    }
    bound_ends(merge);
    return merge;
}

static void close_reader(reader *done)
{
    ht_trace_close(done->trace);
    free(done->link.modules.items);
    free(done->link.frames.items);
    free(done);
}

void ht_merge_rewind(ht_merge *merge)
{
    while (merge->open.count)
        close_reader(merge->open.items[--merge->open.count]);
    ht_catalog *catalog = &merge->catalog.catalog;
    while (!merge->read_whole && catalog->marks.count)
        free((char *)catalog->marks.items[--catalog->marks.count].name);
    merge->next_member = 0;
    merge->top_was_given = false;
    merge->closed_bytes = merge->calls = merge->given.event.call.time_ms = 0;
    merge->totals = (ht_totals){0};
}

void ht_merge_close(ht_merge *merge)
{
    if (!merge)
        return;
    ht_merge_rewind(merge);
    ht_run_catalog_release(&merge->catalog);
    ht_caveats_release(&merge->caveats);
    free(merge->open.items);
    for (size_t i = 0; i < merge->run->members.count; i++) {
        ht_scan_release(&merge->scans[i]);
        free(merge->extents[i].rss.items);
    }
    free(merge->scans);
    free(merge->extents);
    free(merge);
}

static bool goes_before(const reader *a, const reader *b)
{
    return a->due_ms != b->due_ms ? a->due_ms < b->due_ms : a->link.member > b->link.member;
}

/* Moves the reader at `at` down or up to its place. */
static void settle(ht_merge *merge, size_t at)
{
    reader **heap = merge->open.items, *moving = heap[at];
    for (; at && goes_before(moving, heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    for (size_t child; (child = 2 * at + 1) < merge->open.count; at = child) {
        child += child + 1 < merge->open.count && goes_before(heap[child + 1], heap[child]);
        if (!goes_before(heap[child], moving))
            break;
        heap[at] = heap[child];
    }
    heap[at] = moving;
}

/* Keeps the first, and the last of each equal stretch of time. */
static ht_rss_samples thin_out(const ht_rss_samples *all, uint64_t start_ms)
{
    ht_rss_samples kept = {0};
    uint64_t stretch_ms = all->count ? all->items[all->count - 1].time_ms / (RSS_SAMPLES_MAX - 1) + 1 : 1;
    for (size_t i = 0; i < all->count; i++) {
        const ht_rss_sample *sample = &all->items[i];
        if (i == 0 || i + 1 == all->count || sample[1].time_ms / stretch_ms > sample->time_ms / stretch_ms) {
            *HT_PUSH(kept) = *sample;
            kept.items[kept.count - 1].time_ms += start_ms;
        }
    }
    return kept;
}

static void conclude_member(ht_merge *merge, reader *own)
{
    const ht_catalog *catalog = own->link.from;
    const ht_run_member *member = &merge->run->members.items[own->link.member];
    const ht_totals *totals = &ht_trace_ledger(own->trace)->totals;
    member_extent *extent = &merge->extents[own->link.member];
    bool replaced = member->successor != HT_NO_ID;
    ht_lifetime *life = &extent->life;
    extent->read_whole = true;
    extent->events = totals->events;
    life->running = catalog->running && !replaced;
    life->end_ms = ht_max(life->end_ms, replaced ? 0 : life->start_ms + catalog->last_seen_ms);
    if (life->end_ms - life->start_ms >= RSS_LIFETIME_MS)
        extent->rss = thin_out(&catalog->rss, life->start_ms);
    merge->catalog.catalog.clean_exit &= catalog->clean_exit || replaced;
    merge->catalog.catalog.last_seen_ms = ht_max(merge->catalog.catalog.last_seen_ms, life->end_ms);
    ht_run_catalog_conclude(&merge->catalog, &own->link);
    ht_run_catalog_add_levels(&merge->catalog, catalog, life);
    merge->scans[own->link.member] = ht_catalog_scan(catalog, &member->new_scan);
    ht_run_catalog_link_scan(&merge->catalog, &own->link, &merge->scans[own->link.member]);
    ht_caveats_of_trace(&merge->caveats, member->path, catalog, totals, replaced);
}

/* The reader's next mark, if it comes before its next call. */
static const ht_mark *due_mark(const reader *own)
{
    const ht_catalog *catalog = own->link.from;
    const ht_mark *mark =
        own->marks_passed < catalog->marks.count ? &catalog->marks.items[own->marks_passed] : NULL;
    return mark && (!own->next || mark->event < own->next->number) ? mark : NULL;
}

static void schedule(const ht_merge *merge, reader *own)
{
    const ht_mark *mark = due_mark(own);
    uint64_t start = start_of(merge, own->link.member);
    own->due_ms = ht_max(own->due_ms, mark        ? start + mark->time_ms
                                      : own->next ? start + own->next->call.time_ms
                                                  : merge->extents[own->link.member].life.end_ms);
}

static void read_on(ht_merge *merge, reader *own, ht_error *error)
{
    const member_extent *extent = &merge->extents[own->link.member];
    uint64_t events = ht_trace_ledger(own->trace)->totals.events;
    own->next = extent->read_whole && events == extent->events ? NULL : ht_trace_next(own->trace, error);
    if (!own->next && !extent->read_whole && !ht_failed(error))
        conclude_member(merge, own);
    schedule(merge, own);
}

/* Opens those that start before anything that is open is due. */
static void open_due_members(ht_merge *merge, ht_error *error)
{
    for (; merge->next_member < merge->run->members.count && !ht_failed(error); merge->next_member++) {
        const ht_run_member *member = &merge->run->members.items[merge->next_member];
        if (merge->open.count && start_of(merge, merge->next_member) >= merge->open.items[0]->due_ms)
            return;
        ht_input_options options = {.space = merge->catalog.catalog.space,
                                    .keeps_levels = !merge->read_whole};
        ht_trace *trace = member->chosen ? ht_trace_open(member->path, &options, error) : NULL;
        if (!trace)
            continue;
        reader *own = *HT_PUSH(merge->open) = ht_alloc(1, sizeof *own);
        *own = (reader){.trace = trace,
                        .link = {.from = ht_trace_catalog(trace),
                                 .member = merge->next_member,
                                 .program = member->program},
                        .own_thread = HT_NO_ID};
        read_on(merge, own, error);
        settle(merge, merge->open.count - 1);
    }
}

static uint32_t thread_of(ht_merge *merge, reader *own, uint32_t thread)
{
    if (thread != own->own_thread)
        own->thread = ht_run_catalog_thread(&merge->catalog, &own->link, own->own_thread = thread);
    return own->thread;
}

static const ht_merged_event *give(ht_merge *merge, reader *own, const ht_event *source, ht_step_kind kind)
{
    ht_totals *totals = &merge->totals;
    uint64_t time_ms = ht_max(merge->given.event.call.time_ms, own->due_ms);
    bool weighed = kind == HT_STEP_CALL && own->link.from->process.sample_bytes;
    merge->given = (ht_merged_event){*source, kind, own->link.member,
                                     weighed ? &ht_trace_scales(own->trace)->last : NULL};
    ht_event *event = &merge->given.event;
    event->number = totals->events + 1;
    totals->events += !event->implied;
    merge->calls += kind == HT_STEP_CALL && !event->implied;
    event->call.time_ms = time_ms;
    event->call.stack = ht_run_catalog_stack(&merge->catalog, &own->link, event->call.stack);
    event->call.thread = kind == HT_STEP_PROCESS_END ? 0 : thread_of(merge, own, event->call.thread);
    if (event->effect == HT_FREED || event->effect == HT_RESIZED) {
        event->before.stack = ht_run_catalog_stack(&merge->catalog, &own->link, event->before.stack);
        event->before.thread = thread_of(merge, own, event->before.thread);
        totals->live_bytes -= event->before.size;
    }
    if (event->effect == HT_ALLOCATED || event->effect == HT_RESIZED)
        totals->live_bytes += event->call.size;
    if (totals->live_bytes > totals->peak_bytes) {
        totals->peak_bytes = totals->live_bytes;
        totals->peak_event = event->number;
    }
    return &merge->given;
}

/* The next of the events that end a process. One that is still running keeps its blocks, and gives NULL. */
static const ht_merged_event *give_ending(ht_merge *merge, reader *own)
{
    const ht_ledger *ledger = ht_trace_ledger(own->trace);
    const ht_run_member *member = &merge->run->members.items[own->link.member];
    bool running = merge->extents[own->link.member].life.running;
    uint32_t id = running ? HT_NO_ID : ht_map_next(&ledger->blocks, &own->blocks_cursor);
    if (id != HT_NO_ID) {
        const ht_block *block = ht_ledger_block(ledger, id);
        ht_event left = {.call = {.address = block->address, .thread = block->thread, .op = HT_FREE},
                         .effect = HT_FREED,
                         .block = id,
                         .before = *block,
                         .implied = true};
        return give(merge, own, &left,
                    member->successor == HT_NO_ID ? HT_STEP_LEFT_AT_EXIT : HT_STEP_LEFT_AT_EXEC);
    }
    const ht_event nothing = {.effect = HT_FAILED, .block = HT_NO_ID};
    const ht_merged_event *end = running ? NULL : give(merge, own, &nothing, HT_STEP_PROCESS_END);
    merge->closed_bytes += member->file_size;
    close_reader(own);
    merge->open.items[0] = merge->open.items[--merge->open.count];
    if (merge->open.count)
        settle(merge, 0);
    return end;
}

const ht_merged_event *ht_merge_next(ht_merge *merge, ht_error *error)
{
    if (merge->top_was_given) {
        merge->top_was_given = false;
        read_on(merge, merge->open.items[0], error);
        settle(merge, 0);
    }
    for (open_due_members(merge, error); merge->open.count && !ht_failed(error);
         open_due_members(merge, error)) {
        reader *own = merge->open.items[0];
        const ht_mark *mark = due_mark(own);
        const ht_merged_event *ending;
        if (mark) {
            if (!merge->read_whole)
                *HT_PUSH(merge->catalog.catalog.marks) =
                    (ht_mark){ht_copy(mark->name), merge->totals.events, own->due_ms};
            own->marks_passed++;
            schedule(merge, own);
            settle(merge, 0);
        } else if (own->next) {
            merge->top_was_given = true;
            return give(merge, own, own->next, HT_STEP_CALL);
        } else if ((ending = give_ending(merge, own))) {
            return ending;
        }
    }
    if (!merge->read_whole && !ht_failed(error))
        ht_run_catalog_sum_levels(&merge->catalog, merge->totals.peak_bytes, !merge->leaves_out);
    merge->read_whole |= !ht_failed(error);
    return NULL;
}

const ht_catalog *ht_merge_catalog(const ht_merge *merge)
{
    return &merge->catalog.catalog;
}

uint64_t ht_merge_calls(const ht_merge *merge)
{
    return merge->calls;
}

const ht_totals *ht_merge_totals(const ht_merge *merge)
{
    return &merge->totals;
}

const ht_caveats *ht_merge_caveats(const ht_merge *merge)
{
    return &merge->caveats;
}

const ht_scan *ht_merge_scan(const ht_merge *merge, uint32_t member)
{
    return &merge->scans[member];
}

const ht_rss_samples *ht_merge_rss(const ht_merge *merge, uint32_t member)
{
    return &merge->extents[member].rss;
}

double ht_merge_progress(const ht_merge *merge)
{
    double done = (double)merge->closed_bytes;
    for (size_t i = 0; i < merge->open.count; i++) {
        const reader *own = merge->open.items[i];
        done += ht_trace_progress(own->trace) * (double)merge->run->members.items[own->link.member].file_size;
    }
    return done / (double)ht_max(merge->total_bytes, 1);
}
