#include "preload/recorder/server.h"

#include "preload/system/console.h"
#include "preload/system/rss.h"

enum { LEAD = 8, CHECKPOINT_MS = 1000 };

_Static_assert((int)HT_LARGE_RING <= (int)HT_RING_SLOTS_MAX, "the writer holds the records of a whole ring");

bool ht_server_stop(ht_recorder *recorder, ht_stop cause)
{
    if (recorder->queue.stopped)
        return false;
    ht_queue_stop(&recorder->queue);
    ht_writer_set_state(&recorder->writer, (uint64_t)cause << HT_STATE_STOP_SHIFT);
    ht_text *text = ht_console();
    ht_text_printf(text, "heaptrace: warning: tracing stopped because %s; ", ht_stop_describe(cause));
    ht_text_add_escaped(text, recorder->file.path);
    ht_text_printf(text, " is incomplete, and the program goes on\n");
    ht_text_flush(text);
    return false;
}

bool ht_server_print_heap(ht_recorder *recorder, ht_text *text)
{
    if (!ht_mirror_nodes(recorder->mirror, &recorder->ledger, &recorder->nodes))
        return false;
    ht_view_print(HT_VIEW_LIST, &recorder->nodes, text);
    return true;
}

static HT_COLD bool print_step(ht_recorder *recorder, const ht_event *event, uint64_t index)
{
    if (event->implied)
        return true;
    ht_text *text = ht_console();
    ht_mirror_print_message(recorder->mirror, event, index, text);
    bool printed = ht_server_print_heap(recorder, text);
    ht_text_flush(text);
    return printed;
}

HT_INLINE bool serve_call(ht_recorder *recorder, const ht_request *request)
{
    ht_writer *writer = &recorder->writer;
    ht_event event;
    event.call = ht_request_call(request, writer->encoder.predictor.time_ms);
    ht_ledger_status status;
    do {
        uint64_t index;
        status = ht_ledger_apply(&recorder->ledger, &event);
        if (HT_UNLIKELY(status > HT_LEDGER_AGAIN || !ht_mirror_apply(recorder->mirror, &event, &index)))
            return false;
        writer->records_end = ht_encode_event(&writer->encoder, &event, writer->records_end);
        if (HT_UNLIKELY(recorder->print == HT_PRINT_STEPS) && !print_step(recorder, &event, index))
            return false;
    } while (HT_UNLIKELY(status == HT_LEDGER_AGAIN));
    return true;
}

/* False if a frame was skipped: the ids of all later ones would be wrong. */
static bool serve_definition(ht_writer *writer, const ht_request *request)
{
    if (ht_request_kind(request) == HT_REQUEST_FRAME) {
        if (request->stack != HT_FIRST_FRAME + writer->encoder.predictor.frame_count)
            return false;
        ht_frame frame = ht_request_frame(request);
        writer->records_end = ht_encode_frame(&writer->encoder.predictor, &frame, writer->records_end);
    } else if (ht_request_kind(request) == HT_REQUEST_THREAD) {
        ht_thread_name thread = ht_request_thread(request);
        writer->records_end = ht_encode_thread_name(&thread, writer->records_end);
    } else if (ht_request_is_note(request)) {
        ht_note note = ht_request_note(request, writer->encoder.predictor.time_ms);
        writer->records_end = ht_encode_note(&writer->encoder.predictor, &note, writer->records_end);
    }
    return true;
}

/* On a large heap a free misses the cache at the bucket, the block and its holes, each found through the one
 * before. A batch can see them coming. `blocks` carries ids from the second step to the third. */
HT_INLINE void look_ahead(const ht_recorder *recorder, const ht_slot *slots, size_t at, uint32_t blocks[LEAD])
{
    const ht_request *later = &slots[at + 3 * LEAD].request;
    ht_map_prefetch(&recorder->ledger.blocks, later->address);
    if (later->extra)
        ht_map_prefetch(&recorder->ledger.blocks, later->extra);

    if (blocks[at % LEAD] != HT_NO_ID)
        ht_mirror_prefetch_holes(recorder->mirror, blocks[at % LEAD]);
    blocks[at % LEAD] = HT_NO_ID;
    const ht_request *soon = &slots[at + 2 * LEAD].request;
    if (ht_request_kind(soon) == HT_FREE || soon->extra) {
        blocks[at % LEAD] =
            ht_ledger_prefetch_block(&recorder->ledger, soon->extra ? soon->extra : soon->address);
        ht_mirror_prefetch(recorder->mirror, blocks[at % LEAD]);
        ht_encoder_prefetch(&recorder->writer.encoder, blocks[at % LEAD]);
    }
}

static bool serve(void *context, const ht_slot *slots, size_t count)
{
    ht_recorder *recorder = context;
    if (!ht_encoder_reserve(&recorder->writer.encoder, recorder->ledger.blocks.id_limit + count))
        return ht_server_stop(recorder, HT_STOP_NO_MEMORY);
    uint32_t blocks_ahead[LEAD] = {0};
    size_t visible = ht_ledger_is_large(&recorder->ledger) ? count : 0;
    for (size_t i = 0; i < count; i++) {
        if (i + 3 * LEAD < visible)
            look_ahead(recorder, slots, i, blocks_ahead);
        const ht_request *request = &slots[i].request;
        if (HT_LIKELY(ht_request_kind(request) < HT_OP_COUNT)) {
            if (HT_UNLIKELY(request->stack >=
                            HT_FIRST_FRAME + recorder->writer.encoder.predictor.frame_count))
                return ht_server_stop(recorder, HT_STOP_STALLED);
            if (!serve_call(recorder, request))
                return ht_server_stop(recorder, HT_STOP_NO_MEMORY);
        } else if (!serve_definition(&recorder->writer, request)) {
            return ht_server_stop(recorder, HT_STOP_STALLED);
        }
    }
    return true;
}

static void add_samples(ht_recorder *recorder)
{
    uint64_t now = ht_clock_ms() - recorder->start_ms;
    ht_rss_sample sample = {.event = recorder->ledger.totals.events, .time_ms = now};
    if (now >= recorder->next_sample_ms && ht_rss_sample_now(&recorder->rss_source, &sample)) {
        recorder->next_sample_ms = now + HT_QUIET_MS;
        ht_writer_add_rss(&recorder->writer, &sample);
    }
    if (now >= recorder->next_checkpoint_ms || recorder->exited) {
        recorder->next_checkpoint_ms = now + CHECKPOINT_MS;
        ht_checkpoint checkpoint = ht_checkpoint_of(&recorder->ledger.totals, recorder->mirror);
        ht_writer_add_checkpoint(&recorder->writer, &checkpoint);
    }
}

static bool commit(void *context, uint64_t end_ticket)
{
    ht_recorder *recorder = context;
    if (ht_writer_commit(&recorder->writer, end_ticket))
        add_samples(recorder);
    return !recorder->writer.stop || ht_server_stop(recorder, recorder->writer.stop);
}

static ht_slot *add_ring(void *context, uint64_t first_ticket, uint32_t slot_count)
{
    ht_recorder *recorder = context;
    ht_slot *slots = ht_writer_add_ring(&recorder->writer, first_ticket, slot_count);
    if (!slots)
        ht_server_stop(recorder, recorder->writer.stop);
    return slots;
}

static bool skip(void *context, bool hopeless)
{
    ht_recorder *recorder = context;
    ht_writer_count_unrecorded(&recorder->writer);
    return !hopeless || ht_server_stop(recorder, HT_STOP_STALLED);
}

ht_queue_server ht_server_of(ht_recorder *recorder)
{
    return (ht_queue_server){serve, commit, add_ring, skip, recorder};
}
