#include "core/trace/writer.h"

enum { RING_ALIGNMENT = 64 };

static bool append(ht_writer *writer, const uint8_t *start, const uint8_t *end)
{
    if (writer->stop == HT_NOT_STOPPED)
        writer->stop = writer->file.write(writer->file.context, start, (size_t)(end - start), writer->length);
    writer->length += (uint64_t)(end - start);
    return writer->stop == HT_NOT_STOPPED;
}

static void publish_length(ht_writer *writer)
{
    atomic_store_explicit(&writer->header->length, ht_status_word(writer->length), memory_order_release);
}

/* Puts the chunk's header before its payload, and returns where that starts. */
static uint8_t *frame_chunk(ht_chunk_kind kind, uint8_t *payload, const uint8_t *end, size_t slots_size)
{
    size_t covered = (size_t)(end - payload);
    ht_chunk_header header = {.kind = kind, .size = (uint32_t)(covered + slots_size)};
    header.checksum = ht_chunk_checksum(&header, payload, covered);
    return memcpy(payload - sizeof header, &header, sizeof header);
}

static bool add_chunk(ht_writer *writer, ht_chunk_kind kind, uint8_t *payload, const uint8_t *end)
{
    if (!append(writer, frame_chunk(kind, payload, end, 0), end))
        return false;
    publish_length(writer);
    return true;
}

static uint8_t *scratch_payload(ht_writer *writer)
{
    return writer->scratch + sizeof(ht_chunk_header);
}

/* Appends the scratch bytes before `out`, then a ring. Its zeroes are really written: a mapped page with
 * no disk block behind it raises SIGBUS on a full disk. */
static bool append_ring(ht_writer *writer, uint8_t *out, ht_ring_header ring)
{
    static uint8_t zeroes[64 << 10];
    uint8_t *payload = out + sizeof(ht_chunk_header);
    uint8_t *end = mempcpy(payload, &ring, sizeof ring);
    while ((writer->length + (size_t)(end - writer->scratch)) % RING_ALIGNMENT)
        *end++ = 0;
    size_t left = ring.slot_count * sizeof(ht_slot);
    frame_chunk(HT_CHUNK_RING, payload, end, left);
    bool written = append(writer, writer->scratch, end);
    for (size_t part; written && left; left -= part) {
        part = ht_min(left, sizeof zeroes);
        written = append(writer, zeroes, zeroes + part);
    }
    return written;
}

static void *map_to_end(ht_writer *writer, uint64_t offset)
{
    void *bytes = NULL;
    writer->stop = writer->file.map(writer->file.context, offset, writer->length - offset, &bytes);
    return bytes;
}

ht_slot *ht_writer_start(ht_writer *writer, ht_writer_file file, const ht_process *process,
                         uint32_t slot_count)
{
    writer->file = file;
    writer->records_end = writer->records + HT_RECORDS_LEAD;
    ht_file_header header = {.version = HT_FORMAT_VERSION};
    memcpy(header.magic, HT_MAGIC, sizeof header.magic);
    atomic_init(&header.length, ht_status_word(0));
    atomic_init(&header.unrecorded, ht_status_word(0));
    atomic_init(&header.state, ht_status_word(0));
    uint8_t *payload = (uint8_t *)mempcpy(writer->scratch, &header, sizeof header) + sizeof(ht_chunk_header);
    uint8_t *end = ht_put_process(payload, process);
    frame_chunk(HT_CHUNK_PROCESS, payload, end, 0);
    if (!append_ring(writer, end, (ht_ring_header){0, slot_count}) ||
        !(writer->header = map_to_end(writer, 0)))
        return NULL;
    publish_length(writer);
    return (ht_slot *)((char *)writer->header + writer->length) - slot_count;
}

ht_slot *ht_writer_add_ring(ht_writer *writer, uint64_t first_ticket, uint32_t slot_count)
{
    if (!append_ring(writer, writer->scratch, (ht_ring_header){first_ticket, slot_count}))
        return NULL;
    publish_length(writer);
    return map_to_end(writer, writer->length - slot_count * sizeof(ht_slot));
}

bool ht_writer_commit(ht_writer *writer, uint64_t end_ticket)
{
    uint8_t number[HT_NUMBER_SIZE_MAX];
    size_t size = (size_t)(ht_put_number(number, end_ticket) - number);
    uint8_t *payload = memcpy(writer->records + HT_RECORDS_LEAD - size, number, size);
    const uint8_t *end = writer->records_end;
    writer->records_end = writer->records + HT_RECORDS_LEAD;
    return add_chunk(writer, HT_CHUNK_RECORDS, payload, end);
}

bool ht_writer_add_module(ht_writer *writer, const ht_module *module)
{
    uint8_t *payload = scratch_payload(writer);
    return add_chunk(writer, HT_CHUNK_MODULE, payload, ht_put_module(payload, module));
}

bool ht_writer_add_rss(ht_writer *writer, const ht_rss_sample *sample)
{
    uint8_t *payload = scratch_payload(writer);
    return add_chunk(writer, HT_CHUNK_RSS, payload, ht_put_rss(payload, sample));
}

bool ht_writer_add_pss(ht_writer *writer, const ht_pss_sample *sample)
{
    uint8_t *payload = scratch_payload(writer);
    return add_chunk(writer, HT_CHUNK_PSS, payload, ht_put_pss(payload, sample));
}

bool ht_writer_add_checkpoint(ht_writer *writer, const ht_checkpoint *checkpoint)
{
    uint8_t *payload = scratch_payload(writer);
    return add_chunk(writer, HT_CHUNK_CHECKPOINT, payload, ht_put_checkpoint(payload, checkpoint));
}

bool ht_writer_add_ending(ht_writer *writer, const ht_ending *ending)
{
    uint8_t *payload = scratch_payload(writer);
    return add_chunk(writer, HT_CHUNK_ENDING, payload, ht_put_ending(payload, ending));
}

bool ht_writer_add_scan(ht_writer *writer, const uint8_t *piece, size_t size)
{
    uint8_t *payload = scratch_payload(writer);
    return add_chunk(writer, HT_CHUNK_SCAN, payload, mempcpy(payload, piece, size));
}

bool ht_writer_add_residency(ht_writer *writer, uint8_t *payload, size_t size)
{
    return add_chunk(writer, HT_CHUNK_RESIDENCY, payload, payload + size);
}
