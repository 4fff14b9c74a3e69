#include "tools/scan/scan.h"

#include <stdlib.h>

#include "tools/scan/mark.h"
#include "tools/scan/stacks.h"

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
    ht_mark_blocks(capture, &blocks, &roots, &heap.unclaimed, scan);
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
