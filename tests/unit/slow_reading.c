/* slow_reading TRACE: reads a running trace with a pause, which must not count as time that it covers. */
#include <unistd.h>

#include "core/base/clock.h"
#include "tests/unit/check.h"
#include "tools/input/trace.h"

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    ht_error error = {0};
    ht_trace *trace = ht_trace_open(argv[1], NULL, &error);
    CHECK(trace);
    uint64_t opened_ms = ht_clock_ms();
    usleep(100000);
    while (ht_trace_next(trace, &error))
        continue;
    const ht_catalog *catalog = ht_trace_catalog(trace);
    CHECK(catalog->running && catalog->process.start_clock_ms + catalog->last_seen_ms <= opened_ms);
    ht_trace_close(trace);
    return 0;
}
