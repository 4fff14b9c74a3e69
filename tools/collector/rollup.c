#include "tools/collector/rollup.h"

#include "core/base/syscalls.h"

enum {
    LEAST_BYTES = 2 << 20, /* one huge page */
    CHANGE_PARTS = 50,     /* a change of one part in so many is news */
    /* A rest is so many times as long as the reading took. */
    REST = 25,
    SAMPLED_REST = 100,
    /* MADV_FREE and copy-on-write do not change RSS, so there are readings without news too, but fewer. */
    QUIET_REST_FACTOR = 8,
    QUIET_REST_MS = 500,
};

static uint64_t rest_ms(uint64_t cost_us, bool sampled, bool news)
{
    uint64_t rest = cost_us * (sampled ? SAMPLED_REST : REST) / 1000;
    return news ? rest : ht_max(rest * QUIET_REST_FACTOR, QUIET_REST_MS);
}

void ht_page_kinds_read(ht_page_kinds *kinds, const ht_observed_process *observed, bool sampled, bool exiting,
                        ht_rss_sample *sample)
{
    uint64_t bytes = ht_anonymous_rss(sample);
    bool news = exiting || ht_distance(bytes, kinds->anonymous_bytes) > kinds->anonymous_bytes / CHANGE_PARTS;
    if (bytes < LEAST_BYTES) {
        kinds->anonymous_bytes = kinds->huge_bytes = kinds->lazy_bytes = 0;
    } else if (sample->time_ms >= kinds->last_ms + rest_ms(kinds->cost_us, sampled, news)) {
        uint64_t before_us = ht_processor_us();
        const ht_procfs_field fields[] = {{"AnonHugePages", &kinds->huge_bytes, HT_KIB_SHIFT},
                                          {"LazyFree", &kinds->lazy_bytes, HT_KIB_SHIFT}};
        int fd = ht_open(observed->folder, "smaps_rollup", O_RDONLY);
        ht_procfs_numbers(fd, fields, HT_COUNT(fields));
        ht_close(fd);
        kinds->anonymous_bytes = bytes;
        kinds->last_ms = sample->time_ms;
        kinds->cost_us = ht_processor_us() - before_us;
    }
    sample->huge_bytes = ht_min(kinds->huge_bytes, bytes);
    sample->lazy_bytes = ht_min(kinds->lazy_bytes, bytes);
}
