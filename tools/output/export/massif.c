#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/names.h"
#include "tools/output/export/export.h"

enum {
    SNAPSHOTS = 100, /* evenly spaced by event; the start and the peak come on top */
    DETAIL_EVERY = 10,
    TREE_DEPTH_MAX = 30,
    THRESHOLD_DIVISOR = 100, /* as massif's own: a branch under 1% is merged with its like */
    SHORTEST_TIMED_RUN_MS = 1000,
};

/* One stack, walked as far as the node that it is in. */
typedef struct {
    ht_walk walk;
    uint64_t bytes;
    uint64_t address;
    const ht_location *location; /* NULL if the stack ends before */
    uint64_t key;
} strand;

/* The strands that share their next location. */
typedef struct {
    strand *first;
    size_t count;
    uint64_t bytes;
} branch;

typedef HT_ARRAY(branch) branches;

static void advance(strand *one)
{
    const ht_catalog *catalog = ht_namer_catalog(one->walk.namer);
    if (!one->walk.rest_count && one->walk.next_frame >= HT_FIRST_FRAME)
        one->address = catalog->frames.items[one->walk.next_frame].address;
    one->location = ht_walk_next(&one->walk);
    const char *name = one->location ? one->location->function : "";
    one->key = one->location ? ht_hash_text(one->address, name, strlen(name)) | 1 : 0;
}

static int by_key(const void *a, const void *b)
{
    uint64_t first = ((const strand *)a)->key;
    uint64_t second = ((const strand *)b)->key;
    return (first > second) - (first < second);
}

static int by_bytes(const void *first, const void *second)
{
    const branch *a = first;
    const branch *b = second;
    return a->bytes != b->bytes ? (a->bytes > b->bytes ? -1 : 1) : by_key(a->first, b->first);
}

/* Takes every strand one step outwards. Largest first. */
static branches branch_out(const branch *node)
{
    branches children = {0};
    for (size_t i = 0; i < node->count; i++)
        advance(&node->first[i]);
    if (node->count)
        qsort(node->first, node->count, sizeof(strand), by_key);
    for (size_t i = 0; i < node->count; i++) {
        if (i == 0 || node->first[i].key != node->first[i - 1].key)
            HT_PUSH(children)->first = &node->first[i];
        children.items[children.count - 1].count++;
        children.items[children.count - 1].bytes += node->first[i].bytes;
    }
    if (children.count)
        qsort(children.items, children.count, sizeof(branch), by_bytes);
    return children;
}

/* Readers take a # for the start of a comment. */
static void print_text(FILE *out, const char *text)
{
    char *escaped = ht_escaped(text);
    for (char *mark = escaped; (mark = strchr(mark, '#'));)
        *mark = '_';
    fputs(escaped, out);
    free(escaped);
}

static void print_label(FILE *out, const strand *one)
{
    const ht_location *location = one->location;
    if (!location) {
        fputs("0x0: ???", out);
        return;
    }
    fprintf(out, "0x%" PRIX64 ": ", one->address ? one->address - 1 : 0);
    print_text(out, location->function);
    if (location->file) {
        fputs(" (", out);
        print_text(out, ht_base_name(location->file));
        fprintf(out, ":%u)", location->line);
    } else if (location->module) {
        fputs(" (in ", out);
        print_text(out, location->module);
        putc(')', out);
    }
}

static void print_node(FILE *out, const branch *node, int depth, uint64_t threshold)
{
    strand label = depth ? *node->first : (strand){0};
    branches children = depth < TREE_DEPTH_MAX ? branch_out(node) : (branches){0};
    if (depth && children.count == 1 && !children.items[0].first->location)
        children.count = 0;
    size_t shown = 0;
    uint64_t small_bytes = node->bytes;
    for (; shown < children.count && children.items[shown].bytes >= threshold; shown++)
        small_bytes -= children.items[shown].bytes;
    size_t small = children.count - shown;

    fprintf(out, "%*sn%zu: %" PRIu64 " ", depth, "", shown + (small > 0), node->bytes);
    if (depth)
        print_label(out, &label);
    else
        fputs("(heap allocation functions) malloc/new/new[], --alloc-fns, etc.", out);
    putc('\n', out);
    for (size_t i = 0; i < shown; i++)
        print_node(out, &children.items[i], depth + 1, threshold);
    if (small)
        fprintf(out, "%*sn0: %" PRIu64 " in %zu place%s below massif's threshold (1.00%%)\n", depth + 1, "",
                small_bytes, small, small == 1 ? "," : "s, all");
    free(children.items);
}

static void print_tree(FILE *out, const ht_tally *tally, ht_namer *namer)
{
    ht_sites stacks = ht_tally_stacks(tally);
    branch root = {.first = ht_alloc(stacks.count, sizeof(strand))};
    for (size_t i = 0; i < stacks.count; i++) {
        uint64_t bytes = stacks.items[i].figures.live_bytes;
        if (bytes)
            root.first[root.count++] =
                (strand){.walk = ht_walk_stack(namer, stacks.items[i].stack, HT_USER_LINES), .bytes = bytes};
        root.bytes += bytes;
    }
    print_node(out, &root, 0, root.bytes / THRESHOLD_DIVISOR);
    free(root.first);
    free(stacks.items);
}

typedef struct {
    FILE *out;
    const ht_report *report;
    ht_tally *tally;
    bool timed;
    unsigned written;
} snapshots;

static void print_snapshot(snapshots *series, const ht_totals *now, uint64_t time_ms)
{
    const ht_totals *final = &series->report->summary.totals;
    bool peak = now->events && now->events == final->peak_event;
    bool detailed =
        peak || now->events == final->events || series->written % DETAIL_EVERY == DETAIL_EVERY - 1;
    uint64_t freed = now->bytes_allocated - now->live_bytes;
    uint64_t bytes_moved = now->bytes_allocated + ht_min(freed, UINT64_MAX - now->bytes_allocated);
    fprintf(series->out,
            "#-----------\nsnapshot=%u\n#-----------\ntime=%" PRIu64 "\nmem_heap_B=%" PRIu64
            "\nmem_heap_extra_B=0\nmem_stacks_B=0\nheap_tree=%s\n",
            series->written++, series->timed ? time_ms : bytes_moved, now->live_bytes,
            peak       ? "peak"
            : detailed ? "detailed"
                       : "empty");
    if (detailed)
        print_tree(series->out, series->tally, series->report->namer);
}

static void print_header(const snapshots *series, const ht_trace *trace)
{
    char *command = ht_catalog_command(series->report->catalog);
    fputs("desc: heaptrace export\ncmd: ", series->out);
    print_text(series->out, command ? command : ht_trace_name(trace));
    fprintf(series->out, "\ntime_unit: %s\n", series->timed ? "ms" : "B");
    free(command);
}

bool ht_export_massif(FILE *out, const ht_report *report, ht_trace *trace, ht_error *error)
{
    if (!ht_trace_rewind(trace, error))
        return false;
    const ht_totals *final = &report->summary.totals;
    const ht_totals *now = &ht_trace_ledger(trace)->totals;
    snapshots series = {out, report, ht_tally_create(), report->summary.last_time_ms >= SHORTEST_TIMED_RUN_MS,
                        0};
    print_header(&series, trace);
    print_snapshot(&series, now, 0);
    uint64_t step = final->events / SNAPSHOTS + 1;
    uint64_t due = step;
    for (const ht_event *event; (event = ht_trace_next(trace, error));) {
        ht_tally_add(series.tally, event);
        uint64_t number = event->number;
        if (event->implied || (number != due && number != final->peak_event && number != final->events))
            continue;
        print_snapshot(&series, now, event->call.time_ms);
        due += number == due ? step : 0;
    }
    ht_tally_destroy(series.tally);
    return !ht_failed(error);
}
