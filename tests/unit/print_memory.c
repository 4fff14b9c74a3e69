/* print_memory TRACE kinds|shared|members|areas. Sizes are in KiB.
 *
 *   kinds     a line for each RSS sample: shared, swap, huge, lazy and hugetlb
 *   shared    a line for each stack that has shared mappings left
 *   members   a line for each member of the run: how many samples it keeps, and the first and last time
 *   areas     at the last record of residency: anonymous, heap, stack and data */
#include <inttypes.h>
#include <string.h>

#include "tests/unit/check.h"
#include "tools/input/merge.h"
#include "tools/input/trace.h"

static void print_members(const char *path, const ht_catalog *catalog)
{
    ht_error error = {0};
    ht_run_index run = ht_run_index_of(path, &catalog->process);
    for (size_t i = 0; i < run.members.count; i++)
        run.members.items[i].chosen = true;
    ht_merge *merge = ht_merge_open(&run, catalog, false);
    while (ht_merge_next(merge, &error))
        continue;
    for (uint32_t i = 0; i < run.members.count; i++) {
        const ht_rss_samples *rss = ht_merge_rss(merge, i);
        printf("%zu %" PRIu64 " %" PRIu64 "\n", rss->count, rss->count ? rss->items->time_ms : 0,
               rss->count ? rss->items[rss->count - 1].time_ms : 0);
    }
    ht_merge_close(merge);
    ht_run_index_release(&run);
}

static void print_areas(const ht_residency *residency)
{
    uint64_t bytes[HT_AREA_DATA + 1] = {0};
    for (size_t i = 0; i < residency->areas.count; i++)
        bytes[residency->areas.items[i].kind] += residency->areas.items[i].resident_bytes;
    for (size_t i = 0; i < HT_COUNT(bytes); i++)
        printf("%" PRIu64 "%c", bytes[i] >> 10, i == HT_AREA_DATA ? '\n' : ' ');
}

int main(int argc, char **argv)
{
    CHECK(argc == 3);
    ht_error error = {0};
    ht_trace *trace = ht_trace_open(argv[1], &(ht_input_options){.keeps_residency = true}, &error);
    CHECK(trace);
    while (ht_trace_next(trace, &error))
        continue;
    CHECK(!ht_failed(&error));
    const ht_catalog *catalog = ht_trace_catalog(trace);
    for (size_t i = 0; strcmp(argv[2], "kinds") == 0 && i < catalog->rss.count; i++) {
        const ht_rss_sample *sample = &catalog->rss.items[i];
        printf("%" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 "\n", sample->shared_bytes >> 10,
               sample->swap_bytes >> 10, sample->huge_bytes >> 10, sample->lazy_bytes >> 10,
               sample->hugetlb_bytes >> 10);
    }
    for (size_t i = 0; strcmp(argv[2], "shared") == 0 && i < catalog->shared_mappings.count; i++) {
        CHECK(catalog->shared_mappings.items[i].stack >= HT_FIRST_FRAME);
        printf("%" PRIu64 "\n", catalog->shared_mappings.items[i].bytes >> 10);
    }
    if (strcmp(argv[2], "members") == 0)
        print_members(argv[1], catalog);
    if (strcmp(argv[2], "areas") == 0 && catalog->residency.count)
        print_areas(&catalog->residency.items[catalog->residency.count - 1]);
    ht_trace_close(trace);
    return 0;
}
