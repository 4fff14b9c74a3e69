#include "core/server/server.h"

#include "core/base/clock.h"
#include "core/launch/summary.h"

enum { LEAD = 8, CHECKPOINT_MS = 1000 };

/* A sampled trace is to stay small for days. A change of its RSS by less than one part in so many waits. */
enum { SAMPLED_CHECKPOINT_MS = 60000, SAMPLED_RSS_MS = 5000, SAMPLED_RSS_PARTS = 64 };

_Static_assert((int)HT_BATCH_MAX <= (int)HT_COMMIT_REQUESTS_MAX, "the writer holds the records of a batch");

static bool print_heap(ht_server *server, ht_text *text)
{
    if (!ht_mirror_nodes(server->mirror, &server->ledger, &server->nodes))
        return false;
    ht_view_print(HT_VIEW_LIST, &server->nodes, text);
    return true;
}

static HT_COLD bool print_step(ht_server *server, const ht_event *event, uint64_t index)
{
    if (event->implied)
        return true;
    ht_text *text = server->host.console(server->host.context);
    ht_mirror_print_message(server->mirror, event, index, text);
    bool printed = print_heap(server, text);
    ht_text_flush(text);
    return printed;
}

/* False if memory has run out. */
static bool account_for(ht_server *server, const ht_event *event, uint64_t *index)
{
    uint64_t sample_bytes = server->process.sample_bytes;
    return sample_bytes ? ht_estimator_weigh(&server->estimator, event, sample_bytes) == HT_LEDGER_DONE
                        : ht_mirror_apply(server->mirror, event, index);
}

static __attribute__((noinline)) ht_stop serve_any_call(ht_server *server, ht_request request)
{
    ht_writer *writer = &server->writer;
    ht_event event;
    event.call = ht_request_call(&request, writer->encoder.predictor.time_ms);
    ht_ledger_status status;
    do {
        uint64_t index = 0;
        status = ht_ledger_apply(&server->ledger, &event);
        if (HT_UNLIKELY(status > HT_LEDGER_AGAIN || !account_for(server, &event, &index)))
            return status == HT_LEDGER_OVERFLOW ? HT_STOP_OVERWRITTEN : HT_STOP_NO_MEMORY;
        writer->records_end = ht_encode_event(&writer->encoder, &event, writer->records_end);
        if (HT_UNLIKELY(server->host.print == HT_PRINT_STEPS) && !print_step(server, &event, index))
            return HT_STOP_NO_MEMORY;
    } while (HT_UNLIKELY(status == HT_LEDGER_AGAIN));
    return HT_NOT_STOPPED;
}

/* The same, for a constant `op`. The event stays in registers, since the mirror is given a copy of what it
 * reads. */
HT_INLINE ht_stop serve_common_call(ht_server *server, ht_request request, ht_op op)
{
    ht_writer *writer = &server->writer;
    ht_event event, for_mirror;
    event.call = (ht_call){
        .time_ms = ht_max(ht_request_time(&request), writer->encoder.predictor.time_ms),
        .size = op == HT_FREE ? 0 : request.size,
        .address = request.address,
        .thread = request.thread,
        .stack = request.stack,
        .op = op,
    };
    event.before.size = event.before.address = 0;
    ht_ledger_status status = ht_ledger_apply(&server->ledger, &event);
    if (HT_UNLIKELY(status > HT_LEDGER_AGAIN))
        return status == HT_LEDGER_OVERFLOW ? HT_STOP_OVERWRITTEN : HT_STOP_NO_MEMORY;
    writer->records_end = ht_encode_event(&writer->encoder, &event, writer->records_end);
    for_mirror.number = event.number;
    for_mirror.effect = event.effect;
    for_mirror.block = event.block;
    for_mirror.call.size = event.call.size;
    for_mirror.call.alignment = 0;
    for_mirror.before.size = event.before.size;
    uint64_t index;
    if (HT_UNLIKELY(!ht_mirror_apply(server->mirror, &for_mirror, &index)))
        return HT_STOP_NO_MEMORY;
    return HT_UNLIKELY(status == HT_LEDGER_AGAIN) ? serve_any_call(server, request) : HT_NOT_STOPPED;
}

/* A request names a frame that never came. If its slot was passed over, all later ids would be wrong. */
static ht_stop lost_frame(const ht_server *server)
{
    return server->drain.retired_count ? HT_STOP_STALLED : HT_STOP_OVERWRITTEN;
}

static __attribute__((noinline)) ht_stop serve_other(ht_server *server, ht_request request)
{
    ht_writer *writer = &server->writer;
    ht_predictor *predictor = &writer->encoder.predictor;
    uint32_t next_frame = HT_FIRST_FRAME + predictor->frame_count;
    if (!ht_request_is_well_formed(&request))
        return HT_STOP_OVERWRITTEN;
    if (ht_request_kind(&request) == HT_REQUEST_FRAME) {
        ht_frame frame = ht_request_frame(&request);
        if (request.stack < next_frame)
            return HT_NOT_STOPPED; /* A thread that left by longjmp has sent it again. */
        if (request.stack != next_frame || frame.caller >= next_frame ||
            frame.module > server->module_count || next_frame == UINT32_MAX)
            return lost_frame(server);
        writer->records_end = ht_encode_frame(predictor, &frame, writer->records_end);
    } else if (ht_request_kind(&request) == HT_REQUEST_MODULE) {
        ht_module module;
        if (ht_module_join(&server->module_pieces, &request, server->module_count + 1, &module))
            server->module_count += ht_writer_add_module(writer, &module);
        return writer->stop;
    } else if (request.stack >= next_frame) {
        return lost_frame(server);
    } else if (ht_request_kind(&request) < HT_OP_COUNT) {
        return serve_any_call(server, request);
    } else if (ht_request_kind(&request) == HT_REQUEST_THREAD) {
        ht_thread_name thread = ht_request_thread(&request);
        if (server->host.check_thread_name)
            server->host.check_thread_name(server->host.context, &thread);
        writer->records_end = ht_encode_thread_name(&thread, writer->records_end);
    } else if (ht_request_is_note(&request)) {
        ht_note note = ht_request_note(&request, predictor->time_ms);
        writer->records_end = ht_encode_note(predictor, &note, writer->records_end);
    }
    return HT_NOT_STOPPED;
}

/* On a large heap a free misses the cache at the bucket, the block and its holes, each found through the one
 * before. A batch can see them coming. `blocks` carries ids from the second step to the third. Any bytes in
 * the slots are harmless here. */
HT_INLINE void look_ahead(const ht_server *server, const ht_slot *slots, size_t at, uint32_t blocks[LEAD])
{
    const ht_request *later = &slots[at + 3 * LEAD].request;
    ht_map_prefetch(&server->ledger.blocks, later->address);
    if (later->extra)
        ht_map_prefetch(&server->ledger.blocks, later->extra);

    if (blocks[at % LEAD] != HT_NO_ID)
        ht_mirror_prefetch_holes(server->mirror, blocks[at % LEAD]);
    blocks[at % LEAD] = HT_NO_ID;
    const ht_request *soon = &slots[at + 2 * LEAD].request;
    if (ht_request_kind(soon) == HT_FREE || soon->extra) {
        blocks[at % LEAD] =
            ht_ledger_prefetch_block(&server->ledger, soon->extra ? soon->extra : soon->address);
        ht_mirror_prefetch(server->mirror, blocks[at % LEAD]);
        ht_encoder_prefetch(&server->writer.encoder, blocks[at % LEAD]);
    }
}

/* Each member is read once, so what is checked is what is used, whatever the program writes meanwhile. */
HT_INLINE ht_request copy_request(const volatile ht_request *shared)
{
    return (ht_request){shared->time_and_kind, shared->size,   shared->address,
                        shared->extra,         shared->thread, shared->stack};
}

HT_INLINE ht_stop serve_request(ht_server *server, ht_request request, bool plain)
{
    unsigned kind = ht_request_kind(&request);
    if (HT_LIKELY(plain && request.address && request.thread <= HT_THREAD_MAX)) {
        if (kind == HT_FREE && (request.size | request.stack) == 0)
            return serve_common_call(server, request, HT_FREE);
        if (kind <= HT_CALLOC &&
            request.stack < HT_FIRST_FRAME + server->writer.encoder.predictor.frame_count)
            return serve_common_call(server, request, kind == HT_CALLOC ? HT_CALLOC : HT_MALLOC);
    }
    return serve_other(server, request);
}

static ht_stop serve(void *context, const ht_slot *slots, size_t *count, uint32_t lap)
{
    enum { SLOTS_AHEAD = 48 };
    ht_server *server = context;
    size_t most = *count, at = 0;
    if (!ht_encoder_reserve(&server->writer.encoder, server->ledger.blocks.id_limit + most))
        return HT_STOP_NO_MEMORY;
    uint32_t blocks_ahead[LEAD] = {0};
    size_t visible = ht_ledger_is_large(&server->ledger) && !server->process.sample_bytes ? most : 0;
    bool plain = server->host.print != HT_PRINT_STEPS && !server->process.sample_bytes;
    for (; at < most; at++) {
        uint64_t seal = atomic_load_explicit(&slots[at].seal, memory_order_acquire);
        if (HT_UNLIKELY(seal >> 32 != lap))
            break;
        __builtin_prefetch(&slots[at + SLOTS_AHEAD]);
        if (at + 3 * LEAD < visible)
            look_ahead(server, slots, at, blocks_ahead);
        ht_request request = copy_request(&slots[at].request);
        ht_stop cause = HT_LIKELY(seal == ht_seal(&request, lap)) ? serve_request(server, request, plain)
                                                                  : HT_STOP_OVERWRITTEN;
        if (HT_UNLIKELY(cause))
            return cause;
    }
    *count = at;
    return HT_NOT_STOPPED;
}

static uint64_t elapsed_ms(const ht_server *server)
{
    return ht_clock_ms() - server->process.start_clock_ms;
}

/* An idle process whose memory does not change adds nothing to its trace. */
static void write_rss(ht_server *server, bool sparingly)
{
    const ht_rss_sample *seen = &server->seen_sample, *last = &server->last_sample;
    const uint64_t changes[] = {
        ht_distance(seen->rss_bytes, last->rss_bytes),
        seen->peak_bytes - last->peak_bytes,
        ht_distance(seen->shared_bytes, last->shared_bytes),
        ht_distance(seen->swap_bytes, last->swap_bytes),
        ht_distance(seen->huge_bytes, last->huge_bytes),
        ht_distance(seen->lazy_bytes, last->lazy_bytes),
        ht_distance(seen->hugetlb_bytes, last->hugetlb_bytes),
    };
    uint64_t change = 0;
    for (size_t i = 0; i < HT_COUNT(changes); i++)
        change = ht_max(change, changes[i]);
    if (sparingly && seen->time_ms < last->time_ms + SAMPLED_RSS_MS
            ? change > last->rss_bytes / SAMPLED_RSS_PARTS
            : change || seen->event != last->event) {
        server->last_sample = *seen;
        ht_writer_add_rss(&server->writer, seen);
    }
}

static void add_rss(ht_server *server, uint64_t now_ms)
{
    ht_rss_sample sample = {.event = server->ledger.totals.events, .time_ms = now_ms};
    server->next_sample_ms = now_ms + HT_QUIET_MS;
    if (!server->host.read_rss(server->host.context, &sample))
        return;
    server->alive_ms = sample.time_ms;
    /* A mark that has risen tells of a spike since the last sample. One from before an attach does not. */
    bool spiked = sample.peak_bytes > server->high_water_bytes &&
                  (server->high_water_bytes || !server->process.attached);
    server->high_water_bytes = sample.peak_bytes;
    uint64_t spike = spiked ? sample.peak_bytes - ht_min(sample.peak_bytes, sample.tracer_bytes) : 0;
    sample.peak_bytes = ht_max(server->seen_sample.peak_bytes, ht_max(spike, ht_program_rss(&sample)));
    server->seen_sample = sample;
    write_rss(server, server->process.sample_bytes && !server->exited);
}

static ht_checkpoint current_figures(const ht_server *server)
{
    ht_checkpoint figures = server->process.sample_bytes
                                ? ht_checkpoint_of_estimates(&server->estimator.estimates)
                                : ht_checkpoint_of(&server->ledger.totals, server->mirror);
    figures.peak_rss = server->seen_sample.peak_bytes;
    return figures;
}

static void add_checkpoint(ht_server *server)
{
    ht_checkpoint checkpoint = current_figures(server);
    ht_writer_add_checkpoint(&server->writer, &checkpoint);
    server->checkpointed = server->drain.served;
}

static ht_stop add_samples(ht_server *server)
{
    uint64_t now = elapsed_ms(server);
    if (now >= server->next_sample_ms)
        add_rss(server, now);
    if ((now >= server->next_checkpoint_ms || server->exited) &&
        server->checkpointed != server->drain.served) {
        server->next_checkpoint_ms =
            now + (server->process.sample_bytes ? SAMPLED_CHECKPOINT_MS : CHECKPOINT_MS);
        add_checkpoint(server);
    }
    return server->writer.stop;
}

static ht_stop commit(void *context, uint64_t end_ticket)
{
    ht_server *server = context;
    return ht_writer_commit(&server->writer, end_ticket) ? add_samples(server) : server->writer.stop;
}

static ht_stop add_ring(void *context, ht_ring *ring)
{
    ht_server *server = context;
    unsigned bits = server->host.choose_ring_bits(server->host.context);
    *ring = ht_ring_of(ht_writer_add_ring(&server->writer, HT_LARGE_RING_TICKET, 1U << bits), bits);
    return server->writer.stop;
}

static void skipped(void *context)
{
    ht_header_count_unrecorded(((ht_server *)context)->writer.header);
}

static void stopped(void *context, ht_stop cause)
{
    ht_server *server = context;
    ht_header_set_stop(server->writer.header, cause);
    ht_server_release(server);
    ht_text *text = server->host.console(server->host.context);
    ht_text_printf(text, "heaptrace: warning: tracing stopped because %s; ", ht_stop_describe(cause));
    ht_text_add_escaped(text, server->host.path);
    ht_text_printf(text, " is incomplete, and the program goes on\n");
    ht_text_flush(text);
}

bool ht_server_start(ht_server *server, const ht_server_host *host, const ht_process *process,
                     ht_error *error)
{
    server->host = *host;
    server->process = *process;
    server->ledger = ht_ledger_empty();
    if (!(server->mirror = ht_mirror_create(&process->heap, error)))
        return false;
    ht_slot *ring = ht_writer_start(&server->writer, host->file, process, HT_SMALL_RING);
    if (!ring)
        return ht_fail(error, "cannot write %s: %s%s", host->path, ht_stop_describe(server->writer.stop),
                       server->writer.stop == HT_STOP_NO_MAPPING
                           ? "; choose another place with -o or HEAPTRACE_OUTPUT"
                           : "");
    ht_drain_init(&server->drain, ring, host->progress,
                  (ht_drain_sink){serve, commit, add_ring, skipped, stopped, server});
    return true;
}

void ht_server_release(ht_server *server)
{
    ht_ledger_clear(&server->ledger);
    ht_estimator_clear(&server->estimator);
    ht_mirror_destroy(server->mirror);
    server->mirror = NULL;
    ht_region_release(&server->nodes.memory);
    ht_region_release(&server->writer.encoder.serials);
}

void ht_server_sample(ht_server *server)
{
    if (!server->drain.stopped)
        ht_drain_stop(&server->drain, add_samples(server));
}

void ht_server_exit(ht_server *server)
{
    server->exited = true;
    server->next_sample_ms = 0;
    server->checkpointed = UINT64_MAX; /* RSS may have risen since the last call */
    ht_server_sample(server);
    if (server->drain.stopped)
        return;
    ht_text *text = server->host.console(server->host.context);
    if (server->host.print == HT_PRINT_SUMMARY) {
        ht_checkpoint figures = current_figures(server);
        ht_summary_print(&server->process, &figures, server->host.path, text);
    } else if (server->host.print == HT_PRINT_HEAP && !print_heap(server, text)) {
        ht_text_printf(
            text,
            "heaptrace: warning: not enough memory to list the heap; use heaptrace replay --view list\n");
    }
    ht_text_flush(text);
}

void ht_server_end(ht_server *server, ht_ending ending)
{
    server->next_sample_ms = UINT64_MAX;
    if (ending.cause != HT_ENDED_BY_DETACH)
        ht_drain_rest(&server->drain);
    if (!server->drain.stopped) {
        write_rss(server, false);
        if (server->checkpointed != server->drain.served || server->checkpointed == 0)
            add_checkpoint(server);
        /* Served slots would be most of what is left of a compressed trace. */
        const ht_ring *large = &server->drain.rings[1];
        if (large->slots)
            memset((void *)large->slots, 0, sizeof *large->slots << large->bits);
    }
    /* Not now: we may have noticed late, and the process would seem to overlap the one after it. */
    ending.time_ms = server->alive_ms;
    if (ending.cause != HT_ENDED_UNKNOWN)
        ht_writer_add_ending(&server->writer, &ending);
}

bool ht_server_fits(ht_server *server, const ht_call *call)
{
    return server->drain.stopped || ht_mirror_fits(server->mirror, &server->ledger, call);
}
