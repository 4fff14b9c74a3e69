/* print_notes TRACE: for each note that a replay needs, its kind, thread, event and first two values. */
#include <inttypes.h>

#include "tests/unit/check.h"
#include "tools/input/trace.h"

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    ht_error error = {0};
    ht_trace *trace = ht_trace_open(argv[1], NULL, &error);
    CHECK(trace);
    while (ht_trace_next(trace, &error))
        continue;
    CHECK(!ht_failed(&error));
    const ht_catalog *catalog = ht_trace_catalog(trace);
    for (size_t i = 0; i < catalog->notes.count; i++) {
        const ht_note *note = &catalog->notes.items[i].note;
        printf("%" PRIu32 " %" PRIu32 " %" PRIu64 " %" PRId64 " %" PRId64 "\n", note->kind, note->thread,
               catalog->notes.items[i].event, (int64_t)note->values[0], (int64_t)note->values[1]);
    }
    ht_trace_close(trace);
    return 0;
}
