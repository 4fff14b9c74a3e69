#include "tools/input/trace.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/input/source.h"

enum { BATCH = 1024, BUCKET_LEAD = 24, RECORD_LEAD = 8 };

struct ht_trace {
    ht_input_file file;
    uint64_t file_size;
    ht_source *source;
    ht_catalog catalog;
    ht_catalog later_catalog; /* what passes after a whole one fill, so that `catalog` stays as it is */
    ht_ledger ledger;
    ht_estimator estimator;
    ht_event event;
    bool following;
    bool ended;
    bool read_whole;
    uint64_t calls_read;
    uint64_t whole_calls;
    size_t next;
    size_t count;
    ht_call calls[BATCH + BUCKET_LEAD];
};

static bool start_pass(ht_trace *trace, ht_catalog *catalog, ht_error *error)
{
    ht_catalog_release(catalog);
    ht_catalog_init(catalog);
    trace->source = ht_is_recording(&trace->file) ? ht_recording_open(&trace->file, catalog, error)
                                                  : ht_text_source_open(&trace->file, catalog);
    return trace->source != NULL;
}

ht_trace *ht_trace_open(const char *path, const ht_input_options *options, ht_error *error)
{
    ht_trace *trace = ht_alloc(1, sizeof *trace);
    if (!ht_input_file_open(path, options, &trace->file, error)) {
        free(trace);
        return NULL;
    }
    struct stat facts;
    trace->file_size = fstat(trace->file.fd, &facts) == 0 ? (uint64_t)facts.st_size : 0;
    trace->ledger = ht_ledger_empty();
    if (!start_pass(trace, &trace->catalog, error)) {
        ht_trace_close(trace);
        return NULL;
    }
    return trace;
}

void ht_trace_close(ht_trace *trace)
{
    if (!trace)
        return;
    if (trace->source)
        trace->source->close(trace->source);
    ht_catalog_release(&trace->catalog);
    ht_catalog_release(&trace->later_catalog);
    ht_ledger_clear(&trace->ledger);
    ht_estimator_clear(&trace->estimator);
    close(trace->file.fd);
    free(trace);
}

bool ht_trace_rewind(ht_trace *trace, ht_error *error)
{
    trace->source->close(trace->source);
    ht_ledger_clear(&trace->ledger);
    ht_estimator_clear(&trace->estimator);
    trace->next = trace->count = trace->calls_read = 0;
    trace->ended = !start_pass(trace, trace->read_whole ? &trace->later_catalog : &trace->catalog, error);
    if (!trace->ended)
        trace->source->quiet = trace->read_whole;
    return !trace->ended;
}

static void keep_malloc_figures(ht_trace *trace)
{
    ht_space_figures *figures = HT_AT(trace->catalog.spaces, 0);
    figures->name = figures->name ? figures->name : ht_copy(HT_MALLOC_SPACE);
    figures->peak_bytes = trace->ledger.totals.peak_bytes;
    figures->live_bytes = trace->ledger.totals.live_bytes;
}

static void end_pass(ht_trace *trace, ht_error *error)
{
    if (!trace->read_whole && !trace->catalog.space)
        keep_malloc_figures(trace);
    trace->ended = !trace->following || ht_failed(error);
    if (ht_failed(error) || trace->following)
        return;
    if (trace->read_whole) {
        if (trace->calls_read < trace->whole_calls)
            ht_error_set(error, "%s: the file changed while it was being read", trace->file.name);
        return;
    }
    if (trace->file.cut_short[0])
        ht_catalog_set_incomplete(&trace->catalog, "%s", trace->file.cut_short);
    trace->read_whole = true;
    trace->whole_calls = trace->calls_read;
}

static void register_threads(ht_trace *trace)
{
    for (size_t i = 0; i < trace->count; i++)
        if (i == 0 || trace->calls[i].thread != trace->calls[i - 1].thread)
            if (ht_map_find(&trace->catalog.threads, trace->calls[i].thread) == HT_NO_ID)
                ht_map_at(&trace->catalog.threads, trace->calls[i].thread);
}

/* Calls that the first pass took from a running program's ring may since have moved to the end of the file,
 * where a source looks when it is asked again. */
static size_t read_batch(ht_trace *trace, size_t wanted, ht_error *error)
{
    size_t count = trace->source->read(trace->source, trace->calls, wanted, error);
    if (count == 0 && trace->read_whole && trace->catalog.running && !ht_failed(error))
        count = trace->source->read(trace->source, trace->calls, wanted, error);
    return count;
}

static __attribute__((noinline)) bool refill(ht_trace *trace, ht_error *error)
{
    if (trace->ended)
        return false;
    size_t wanted = trace->read_whole ? ht_min(BATCH, trace->whole_calls - trace->calls_read) : BATCH;
    trace->next = 0;
    trace->count = wanted ? read_batch(trace, wanted, error) : 0;
    trace->calls_read += trace->count;
    if (trace->count == 0) {
        end_pass(trace, error);
        return false;
    }
    if (!trace->read_whole)
        register_threads(trace);
    return true;
}

/* The one place where a sample becomes an estimate. */
static __attribute__((noinline)) ht_ledger_status weigh(ht_trace *trace, ht_ledger_status status)
{
    ht_event *event = &trace->event;
    ht_ledger_status weighed =
        ht_estimator_weigh(&trace->estimator, event, trace->catalog.process.sample_bytes);
    event->call.size = trace->estimator.last.made.bytes;
    if (event->effect == HT_ALLOCATED || event->effect == HT_RESIZED)
        ht_ledger_block(&trace->ledger, event->block)->size = event->call.size;
    trace->ledger.totals = trace->estimator.estimates.totals;
    return weighed == HT_LEDGER_DONE ? status : weighed;
}

const ht_event *ht_trace_next(ht_trace *trace, ht_error *error)
{
    if (HT_UNLIKELY(trace->next == trace->count) && !refill(trace, error))
        return NULL;
    /* A large ledger misses the cache twice a call; looking ahead lets those misses overlap. */
    const ht_call *call = &trace->calls[trace->next];
    if (ht_ledger_is_large(&trace->ledger)) {
        ht_map_prefetch(&trace->ledger.blocks, call[BUCKET_LEAD].address);
        if (call[RECORD_LEAD].op == HT_FREE)
            ht_ledger_prefetch_block(&trace->ledger, call[RECORD_LEAD].address);
    }

    trace->event.call = *call;
    ht_ledger_status status = ht_ledger_apply(&trace->ledger, &trace->event);
    if (HT_UNLIKELY(trace->catalog.process.sample_bytes) && status <= HT_LEDGER_AGAIN)
        status = weigh(trace, status);
    if (HT_UNLIKELY(status == HT_LEDGER_NO_MEMORY))
        ht_out_of_memory();
    if (HT_UNLIKELY(status == HT_LEDGER_OVERFLOW)) {
        ht_error_set(
            error, "%s: event %" PRIu64 ": the sizes add up to more than 2^64 bytes, which cannot be counted",
            trace->file.name, trace->event.number);
        return NULL;
    }
    trace->next += status == HT_LEDGER_DONE;
    return &trace->event;
}

void ht_trace_follow(ht_trace *trace)
{
    trace->following = true;
}

double ht_trace_progress(const ht_trace *trace)
{
    return (double)trace->source->offset / (double)ht_max(trace->file_size, 1);
}

const ht_ledger *ht_trace_ledger(const ht_trace *trace)
{
    return &trace->ledger;
}

const ht_estimator *ht_trace_scales(const ht_trace *trace)
{
    return &trace->estimator;
}

const ht_catalog *ht_trace_catalog(const ht_trace *trace)
{
    return &trace->catalog;
}

const char *ht_trace_name(const ht_trace *trace)
{
    return trace->file.name;
}
