/* print_facts TRACE ending|unseen|rss: how the trace says that its process ended, whether it had an allocator
 * that could not be seen, or each sample of the program's RSS in KiB. */
#include <inttypes.h>
#include <string.h>

#include "tests/unit/check.h"
#include "tools/input/trace.h"

int main(int argc, char **argv)
{
    static const char *const causes[] = {"unknown", "exit", "signal", "exec"};
    CHECK(argc == 3);
    ht_error error = {0};
    ht_trace *trace = ht_trace_open(argv[1], NULL, &error);
    CHECK(trace);
    while (ht_trace_next(trace, &error))
        continue;
    const ht_catalog *catalog = ht_trace_catalog(trace);
    CHECK(!ht_failed(&error) && catalog->ending.cause < HT_COUNT(causes));
    if (strcmp(argv[2], "ending") == 0)
        printf("%s %" PRIu64 "\n", causes[catalog->ending.cause], catalog->ending.value);
    else if (strcmp(argv[2], "unseen") == 0)
        puts(catalog->unseen_allocator ? "yes" : "no");
    else
        for (size_t i = 0; i < catalog->rss.count; i++)
            printf("%" PRIu64 "\n", ht_program_rss(&catalog->rss.items[i]) / 1024);
    ht_trace_close(trace);
    return 0;
}
