#include "tests/fuzz/fuzz.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tools/analysis/replay.h"

const char *fuzz_file(const uint8_t *bytes, size_t size)
{
    static int fd = -1;
    static char path[32];
    if (fd < 0) {
        fd = memfd_create("input", MFD_CLOEXEC);
        snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    }
    CHECK(ftruncate(fd, 0) == 0 && pwrite(fd, bytes, size, 0) == (ssize_t)size);
    return path;
}

static void check_call(const ht_call *call, const ht_catalog *catalog, uint64_t not_before)
{
    CHECK(call->op < HT_OP_COUNT && call->time_ms >= not_before);
    CHECK(call->thread <= HT_THREAD_MAX && ht_map_find(&catalog->threads, call->thread) != HT_NO_ID);
    CHECK(call->stack < catalog->frames.count);
    CHECK(call->op != HT_FREE || (call->address && !call->size));
    CHECK(call->op == HT_REALLOC || !call->old_address);
    CHECK(call->op == HT_MEMALIGN || !call->alignment);
}

static void check_catalog(const ht_catalog *catalog)
{
    for (size_t id = HT_FIRST_FRAME; id < catalog->frames.count; id++)
        CHECK(catalog->frames.items[id].caller < id &&
              catalog->frames.items[id].module < catalog->modules.count);
    free(ht_catalog_command(catalog));
}

static void check_way(const ht_scan *scan, const ht_held_way *way)
{
    CHECK(way->root < scan->roots.count && way->first_holder + way->holder_count <= scan->holders.count);
}

static void check_scan(const ht_catalog *catalog)
{
    ht_scan scan = ht_catalog_scan(catalog, &(ht_scan_bytes){0});
    for (size_t i = 0; i < scan.reachable.count; i++) {
        CHECK(scan.reachable.items[i].stack < catalog->frames.count);
        check_way(&scan, &scan.reachable.items[i].way);
        check_way(&scan, &scan.reachable.items[i].other_way);
    }
    for (size_t i = 0; i < scan.holders.count; i++)
        CHECK(scan.holders.items[i] < catalog->frames.count);
    for (size_t i = 0; i < scan.links.count; i++)
        CHECK(scan.links.items[i] < scan.lost.count);
    ht_scan_release(&scan);
}

static void replay(ht_trace *trace, ht_error *error)
{
    const ht_catalog *catalog = ht_trace_catalog(trace);
    ht_replayer replayer;
    if (!ht_replayer_open(&replayer, &catalog->process.heap, error))
        return;
    uint64_t time_ms = 0;
    for (const ht_event *event; (event = ht_trace_next(trace, error)); time_ms = event->call.time_ms) {
        ht_replayer_apply(&replayer, event);
        check_call(&event->call, catalog, time_ms);
    }
    check_catalog(catalog);
    check_scan(catalog);
    ht_nodes nodes = {0};
    CHECK(ht_failed(error) || ht_mirror_nodes(replayer.mirror, ht_trace_ledger(trace), &nodes));
    ht_region_release(&nodes.memory);
    ht_replayer_close(&replayer);
}

int fuzz_trace(const uint8_t *bytes, size_t size, const char *kind)
{
    return fuzz_trace_with(bytes, size, NULL, kind);
}

int fuzz_trace_with(const uint8_t *bytes, size_t size, const ht_input_options *options, const char *kind)
{
    /* The decompressors are not ours to test, and starting them is slow. */
    if (size > 0 && bytes[0] && strchr("\x1F\x28\xFD", bytes[0]))
        return -1;
    ht_error error = {""};
    ht_trace *trace = ht_trace_open(fuzz_file(bytes, size), options, &error);
    CHECK(!trace == ht_failed(&error));
    bool other_kind = trace && strcmp(ht_trace_catalog(trace)->kind, kind) != 0;
    if (trace && !other_kind)
        replay(trace, &error);
    ht_trace_close(trace);
    return other_kind ? -1 : 0;
}
