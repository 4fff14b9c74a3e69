#include <inttypes.h>
#include <stdlib.h>

#include "tools/cli/command.h"
#include "tools/output/heaps.h"
#include "tools/support/terminal.h"

static void show(const ht_args *args, const ht_trace *trace, const ht_sizing *sizing)
{
    if (sizing->larger_failures.count)
        ht_warn("a larger heap can fail: %" PRIu64 " bytes serve every call, but %" PRIu64
                " do not; check the size that you choose with `heaptrace replay`",
                sizing->heap.heap_size, sizing->larger_failures.items[sizing->larger_failures.count - 1]);
    if (ht_args_has(args, "json")) {
        ht_json json = {.out = stdout};
        ht_json_object(&json, NULL);
        ht_json_bool(&json, "complete", ht_catalog_complete(ht_trace_catalog(trace)));
        ht_json_sizing(&json, sizing);
        ht_json_end_object(&json);
        return;
    }
    ht_print_sizing(stdout, ht_trace_name(trace), sizing);
    ht_heap_options too_small = sizing->heap;
    too_small.heap_size -= sizing->step;
    if (sizing->failure_below)
        ht_print_heap_command(stdout, "replay", &too_small, ht_args_operands(args)[0]);
}

static int run(const ht_args *args, ht_error *error)
{
    if (ht_args_has(args, "heap-size")) {
        ht_error_set(
            error,
            "size finds the heap size; leave out --heap-size, or try that size with `heaptrace replay`");
        return HT_EXIT_BAD_INPUT;
    }
    ht_trace *trace = ht_trace_open(ht_args_operands(args)[0], error);
    if (!trace)
        return HT_EXIT_BAD_INPUT;
    ht_heap_options heap = ht_trace_catalog(trace)->process.heap;
    ht_sizing sizing = {0};
    if (ht_args_heap(args, &heap, error) && ht_size_heap(trace, &heap, &sizing, error))
        show(args, trace, &sizing);
    free(sizing.larger_failures.items);
    ht_trace_close(trace);
    return ht_failed(error) ? HT_EXIT_BAD_INPUT : HT_EXIT_DONE;
}

const ht_command ht_size_command = {
    .name = "size",
    .operands = "TRACE",
    .summary = "find the smallest heap that serves the whole trace",
    .description =
        "Finds a heap size at which every call succeeds while one alignment step less fails. Under some "
        "policies a larger heap can fail where a smaller one did not, so it also tries sizes up to a "
        "quarter larger, and warns if one fails. It takes every heap option but --heap-size.",
    .examples = "heaptrace size app.htr\n"
                "# configTOTAL_HEAP_SIZE for FreeRTOS's heap_4 on a 32-bit target\n"
                "heaptrace size --policy heap4 --word 4 device.csv\n",
    .flags = {ht_heap_flags, ht_json_flags},
    .run = run,
};
