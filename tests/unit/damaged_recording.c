/* damaged_recording TRACE: cuts the recording at every length and changes every byte in turn. Each time,
 * what is read must be the start of the true calls, and must not pass for complete if any is missing.
 * damaged_recording TRACE COPY: writes a sound copy whose last checkpoint has a wrong placement hash. */
#include <sys/mman.h>
#include <unistd.h>

#include "core/trace/payloads.h"
#include "tests/unit/check.h"
#include "tests/unit/recording_bytes.h"
#include "tools/input/source.h"

enum { SIZE_LIMIT = 1 << 20, CALL_LIMIT = 4096 };

typedef struct {
    bool opened, complete;
    size_t count;
    ht_call calls[CALL_LIMIT];
} reading;

static uint8_t bytes[SIZE_LIMIT];
static reading truth, damaged;

static void read_file(int fd, reading *result)
{
    ht_input_file file = {.fd = fd, .name = "trace"};
    ht_error error = {""};
    ht_catalog catalog;
    ht_catalog_init(&catalog);
    ht_source *source = NULL;
    if (ht_is_recording(&file))
        source = ht_recording_open(&file, &catalog, &error);
    else if (ht_text_detect(&file, &file.layout, &error))
        source = ht_text_source_open(&file, &catalog);
    result->opened = source != NULL;
    result->count = 0;
    for (size_t count = 1; source && count; result->count += count) {
        CHECK(result->count < CALL_LIMIT);
        count = source->read(source, result->calls + result->count, CALL_LIMIT - result->count, &error);
    }
    CHECK(ht_failed(&error) == !source);
    result->complete = source && ht_catalog_complete(&catalog);
    if (source)
        source->close(source);
    ht_catalog_release(&catalog);
}

static bool same_call(const ht_call *a, const ht_call *b)
{
    return memcmp(a, b, offsetof(ht_call, op)) == 0 && a->op == b->op;
}

/* `at` is the first byte that is missing or wrong. Only damage to the header may cost the whole file. */
static void check_damaged(int fd, size_t at, bool must_be_noticed)
{
    read_file(fd, &damaged);
    bool unnoticed = damaged.complete && (must_be_noticed || damaged.count < truth.count);
    if (unnoticed)
        fprintf(stderr, "damage at byte %zu went unnoticed\n", at);
    CHECK(!unnoticed);
    CHECK(damaged.opened || at < sizeof(ht_file_header));
    CHECK(damaged.count <= truth.count);
    for (size_t i = 0; i < damaged.count; i++)
        CHECK(same_call(&damaged.calls[i], &truth.calls[i]));
}

/* A slot whose call has been copied into a chunk is not read again. */
static bool is_in_slots(size_t size, size_t at)
{
    chunk_in_memory chunk;
    for (size_t end = sizeof(ht_file_header); next_chunk(bytes, size, &end, &chunk);)
        if (at < end)
            return at >= end - slots_size(&chunk);
    return false;
}

static void change_each_byte(int fd, size_t size)
{
    uint64_t seed = 1;
    for (size_t at = 0; at < size; at++) {
        uint8_t wrong = bytes[at] ^ (uint8_t)(1 + random_below(&seed, UINT8_MAX));
        CHECK(pwrite(fd, &wrong, 1, (off_t)at) == 1);
        check_damaged(fd, at, !is_in_slots(size, at));
        CHECK(pwrite(fd, &bytes[at], 1, (off_t)at) == 1);
    }
}

static void cut_at_each_length(int fd, size_t size)
{
    size_t longer_count = truth.count;
    for (size_t length = size - 1; length > 0; length--) {
        CHECK(ftruncate(fd, (off_t)length) == 0);
        check_damaged(fd, length, true);
        CHECK(damaged.count <= longer_count);
        CHECK(damaged.count > 0 || length < size - 1);
        longer_count = damaged.count;
    }
}

static void forge(size_t size, const char *path)
{
    chunk_in_memory chunk, last = {0};
    for (size_t offset = sizeof(ht_file_header); next_chunk(bytes, size, &offset, &chunk);)
        if (chunk.header.kind == HT_CHUNK_CHECKPOINT)
            last = chunk;
    ht_checkpoint figures;
    CHECK(last.payload &&
          ht_get_checkpoint(&(ht_bytes_cursor){last.payload, last.payload + last.header.size, false},
                            &figures));
    figures.figures.placement_hash ^= 1;
    CHECK(ht_put_checkpoint(last.payload, &figures) == last.payload + last.header.size);
    reseal(bytes, size);
    FILE *copy = fopen(path, "wb");
    CHECK(copy && fwrite(bytes, 1, size, copy) == size && fclose(copy) == 0);
}

int main(int argc, char **argv)
{
    CHECK(argc >= 2);
    FILE *trace = fopen(argv[1], "rb");
    CHECK(trace);
    size_t size = fread(bytes, 1, sizeof bytes, trace);
    CHECK(size < sizeof bytes && fclose(trace) == 0);
    if (argc > 2) {
        forge(size, argv[2]);
        return 0;
    }
    int fd = memfd_create("trace", 0);
    CHECK(write(fd, bytes, size) == (ssize_t)size);
    read_file(fd, &truth);
    CHECK(truth.complete && truth.count > 0);
    change_each_byte(fd, size);
    cut_at_each_length(fd, size);
    return 0;
}
