#include "tools/scan/scan.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/base/syscalls.h"
#include "tools/scan/roots.h"
#include "tools/scan/search.h"
#include "tools/scan/stacks.h"
#include "tools/support/child.h"
#include "tools/support/scan_result.h"
#include "tools/support/terminal.h"

/* Follows the pointers from the roots, and sorts the blocks into reachable, lost and indirectly lost. */

/* `place` is room for a number for each block. */
static void list_lost(const ht_snapshot *snapshot, const ht_blocks *blocks, const ht_arrival arrivals[],
                      uint32_t place[], ht_scan *scan)
{
    for (uint32_t i = 0, count = 0; i < blocks->count; i++)
        place[i] = arrivals[i].visited ? HT_NO_ID : count++;
    for (uint32_t i = 0; i < blocks->count; i++) {
        const ht_scanned_block *block = &blocks->items[i];
        if (place[i] == HT_NO_ID)
            continue;
        size_t first_link = scan->links.count;
        for (uint32_t at = 0; at < block->value_count; at++) {
            uint32_t held = ht_blocks_find(blocks, ht_snapshot_value(snapshot, block->first_value + at));
            if (held != HT_NO_ID && held != i && place[held] != HT_NO_ID)
                *HT_PUSH(scan->links) = place[held];
        }
        *HT_PUSH(scan->lost) =
            (ht_lost_block){block->size, block->stack, false, first_link, scan->links.count - first_link};
    }
}

/* Each block that nothing has led to so far is taken as lost, and all others that it leads to as indirect. So
 * a cycle that nothing else holds keeps one lost block. */
static void find_indirect(ht_scan *scan, uint32_t pending[])
{
    for (uint32_t leader = 0; leader < scan->lost.count; leader++) {
        size_t count = 0;
        if (!scan->lost.items[leader].indirect)
            pending[count++] = leader;
        while (count) {
            const ht_lost_block *block = &scan->lost.items[pending[--count]];
            for (size_t i = 0; i < block->link_count; i++) {
                uint32_t held = scan->links.items[block->first_link + i];
                if (held != leader && !scan->lost.items[held].indirect) {
                    scan->lost.items[held].indirect = true;
                    pending[count++] = held;
                }
            }
        }
    }
}

static bool holds_lost_block(const ht_snapshot *snapshot, const ht_blocks *blocks,
                             const ht_arrival arrivals[], ht_area area)
{
    size_t page = 0, rank = ht_snapshot_rank(snapshot, area.start, &page);
    for (size_t end = ht_snapshot_rank(snapshot, area.end, &page); rank < end; rank++) {
        uint32_t block = ht_blocks_find(blocks, ht_snapshot_value(snapshot, rank));
        if (block != HT_NO_ID && !arrivals[block].visited)
            return true;
    }
    return false;
}

/* Fills in the scan's arrays, and adds its doubts about what is lost. O(blocks + pointers). */
static void mark_blocks(const ht_capture *capture, const ht_blocks *blocks, const ht_roots *roots,
                        const ht_areas *unclaimed, ht_scan *scan)
{
    const ht_snapshot *snapshot = &capture->snapshot;
    ht_ways ways = ht_ways_create(roots->names.count);
    ht_arrival *arrivals = ht_search_ways(snapshot, blocks, roots, unclaimed, &ways);
    ht_ways_sum_up(&ways, roots, blocks, arrivals, scan);
    uint32_t *numbers = ht_alloc(blocks->count, sizeof *numbers);
    list_lost(snapshot, blocks, arrivals, numbers, scan);
    find_indirect(scan, numbers);
    for (size_t i = 0; i < capture->doubtful_frames.count; i++)
        if (holds_lost_block(snapshot, blocks, arrivals, capture->doubtful_frames.items[i]))
            scan->doubts |= HT_SCAN_DOUBTFUL_FRAMES;
    if (snapshot->has_holes && scan->lost.count)
        scan->doubts |= HT_SCAN_UNREADABLE;
    ht_ways_release(&ways);
    free(arrivals);
    free(numbers);
}

static bool can_be_scanned(const ht_catalog *catalog, ht_error *error)
{
#ifndef __x86_64__
    (void)catalog;
    return ht_fail(error, "scanning works only on x86-64");
#else
    if (!catalog->recorded)
        return ht_fail(error, "it is no recording, so there is no process to scan");
    if (catalog->process.sample_bytes)
        return ht_fail(error, "it is sampled, and a scan needs every block; record without --sample");
    if (catalog->ending.cause == HT_ENDED_BY_DETACH)
        return ht_fail(error, "its attach has ended; attach again, and scan while that runs");
    return catalog->running || ht_fail(error, "its process has ended or made an exec; --all scans the others "
                                              "of its run, and heaptrace run --scan scans each as it exits");
#endif
}

static void analyse(ht_capture *capture, ht_scan *scan)
{
    const ht_ledger *ledger = ht_trace_ledger(capture->trace);
    ht_blocks blocks = ht_blocks_of(ledger, &capture->snapshot);
    ht_heap_memory heap = ht_exclude_freed_memory(capture, &blocks);
    ht_exclude_dead_frames(capture);
    ht_areas_merge(&capture->no_roots);
    ht_roots roots = ht_roots_find(capture, &blocks, &heap);
    mark_blocks(capture, &blocks, &roots, &heap.unclaimed, scan);
    scan->event = ledger->totals.events;
    scan->stopped_us = capture->stopped_us;
    scan->doubts |= heap.doubts;
    ht_roots_release(&roots);
    free(heap.glibc_heaps.items);
    free(heap.unclaimed.items);
    ht_blocks_release(&blocks);
}

bool ht_scan_trace(const char *path, ht_scan_bytes *result, ht_error *error)
{
    ht_scan scan = {0};
    ht_capture capture = {.trace = ht_trace_open(path, NULL, error)};
    if (capture.trace && can_be_scanned(ht_trace_catalog(capture.trace), error)) {
        if (ht_capture_take(&capture, error))
            analyse(&capture, &scan);
        else
            ht_error_set(error, "cannot scan process %d: %s", capture.target.pid, error->message);
    }
    ht_capture_release(&capture);
    *result = ht_failed(error) ? ht_scan_encode_failure(error->message) : ht_scan_encode(&scan);
    ht_scan_release(&scan);
    return !ht_failed(error);
}

enum { SERVE_EVERY_MS = 1, PIECE_SIZE = 32 << 10 };

/* It opens the trace afresh: a copy of the writer's descriptor would share its lock, and so not see it. */
static _Noreturn void be_scanner(int trace, const char *path, int output)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    char *reopened = ht_format("/proc/self/fd/%d", trace);
    ht_let_go_of_descriptors(output, trace);
    ht_scan_bytes bytes;
    ht_error error = {0};
    if (!ht_scan_trace(reopened, &bytes, &error))
        ht_warn("%s: %s", path, error.message);
    FILE *out = fdopen(output, "w");
    bool sent = out && fwrite(bytes.items, 1, bytes.count, out) == bytes.count && fclose(out) == 0;
    _exit(sent ? EXIT_SUCCESS : EXIT_FAILURE);
}

static void collect(int input, ht_scan_bytes *bytes, void (*serve)(void *context), void *context)
{
    for (ssize_t size = -1; size != 0; serve(context)) {
        if (poll(&(struct pollfd){input, POLLIN, 0}, 1, SERVE_EVERY_MS) <= 0)
            continue;
        size_t used = bytes->count;
        *HT_AT(*bytes, used + PIECE_SIZE) = 0;
        size = read(input, bytes->items + used, PIECE_SIZE);
        bytes->count = used + (size > 0 ? (size_t)size : 0);
    }
}

static bool succeeded(pid_t scanner)
{
    int status = 0;
    pid_t ended;
    while ((ended = waitpid(scanner, &status, 0)) < 0 && errno == EINTR)
        continue;
    return ended == scanner && status == 0;
}

void ht_scan_at_exit(ht_writer *writer, int trace, const char *path, void (*serve)(void *context),
                     void *context)
{
    signal(SIGCHLD, SIG_DFL);
    int ends[2] = {-1, -1};
    pid_t scanner = pipe2(ends, O_CLOEXEC) == 0 ? fork() : -1;
    if (scanner == 0)
        be_scanner(trace, path, ends[1]);
    ht_close(ends[1]);
    ht_scan_bytes bytes = {0};
    if (scanner > 0)
        collect(ends[0], &bytes, serve, context);
    ht_close(ends[0]);
    if (scanner < 0 || !succeeded(scanner)) {
        const char *failure = "the scanner was killed or could not start; memory may have run out";
        ht_warn("%s: %s", path, failure);
        free(bytes.items);
        bytes = ht_scan_encode_failure(failure);
    }
    for (size_t at = 0; at < bytes.count; at += PIECE_SIZE)
        ht_writer_add_scan(writer, bytes.items + at, ht_min(bytes.count - at, PIECE_SIZE));
    free(bytes.items);
}
