#include <inttypes.h>

#include "core/base/units.h"
#include "tools/output/export/export.h"
#include "tools/support/terminal.h"

typedef struct {
    uint64_t ids;
    uint64_t operations;
    uint64_t left_out;
} rep_counts;

/* The format reads a resize to 0 bytes as a free, so one that kept its block takes two lines. */
static bool takes_two_lines(const ht_event *event)
{
    return event->effect == HT_RESIZED && event->call.size == 0;
}

static bool count(ht_trace *trace, rep_counts *counts, ht_error *error)
{
    for (const ht_event *event; (event = ht_trace_next(trace, error));) {
        if (event->block == HT_NO_ID) {
            counts->left_out++;
            continue;
        }
        counts->ids = ht_max(counts->ids, (uint64_t)event->block + 1);
        counts->operations += takes_two_lines(event) ? 2 : 1;
    }
    return !ht_failed(error);
}

static void print_event(FILE *out, const ht_event *event)
{
    if (event->effect == HT_FREED || takes_two_lines(event))
        fprintf(out, "f %u\n", event->block);
    if (event->effect == HT_ALLOCATED || takes_two_lines(event))
        fprintf(out, "a %u %" PRIu64 "\n", event->block, event->call.size);
    else if (event->effect == HT_RESIZED)
        fprintf(out, "r %u %" PRIu64 "\n", event->block, event->call.size);
}

bool ht_export_rep(FILE *out, ht_trace *trace, ht_error *error)
{
    rep_counts counts = {0};
    if (!count(trace, &counts, error))
        return false;
    if (counts.left_out)
        ht_warn("%s: left out %s failed call%s or unknown free%s, which a malloc-lab file cannot hold",
                ht_trace_name(trace), ht_count(counts.left_out).text, ht_plural(counts.left_out),
                ht_plural(counts.left_out));
    /* The suggested heap size, the ids, the operations and the weight. */
    fprintf(out, "%" PRIu64 "\n%" PRIu64 "\n%" PRIu64 "\n1\n", ht_trace_ledger(trace)->totals.peak_bytes,
            counts.ids, counts.operations);
    if (!ht_trace_rewind(trace, error))
        return false;
    for (const ht_event *event; (event = ht_trace_next(trace, error));)
        print_event(out, event);
    return !ht_failed(error);
}
