#include <inttypes.h>
#include <stdlib.h>

#include "tools/commands/context.h"
#include "tools/output/answer.h"
#include "tools/output/heaps.h"
#include "tools/support/terminal.h"

static void show(const ht_context *context, const ht_sizing *sizing)
{
    if (sizing->larger_failures.count)
        ht_warn("a larger heap can fail: %" PRIu64 " bytes serve every call, but %" PRIu64
                " do not; check the size that you choose with `heaptrace replay`",
                sizing->heap.heap_size, sizing->larger_failures.items[sizing->larger_failures.count - 1]);
    if (context->json) {
        ht_json_answer(context->json, context->pass);
        ht_json_sizing(context->json, sizing);
        ht_json_end_object(context->json);
        return;
    }
    ht_print_selection(stdout, context->pass);
    ht_print_sizing(stdout, context->pass->name, sizing);
    ht_heap_options too_small = sizing->heap;
    too_small.heap_size -= sizing->step;
    if (sizing->failure_below)
        ht_print_heap_command(stdout, "replay", &too_small, context->typed);
}

static void size(ht_context *context, ht_error *error)
{
    ht_args_warn_idle(context->args, "sysroot", "without --focus");
    ht_sizing sizing;
    if (ht_size_heap(context->pass, &context->heap, &sizing, error) &&
        ht_pass_require_calls(context->pass, error))
        show(context, &sizing);
    free(sizing.larger_failures.items);
}

static int run(const ht_args *args, ht_error *error)
{
    return ht_context_run(args, size, error);
}

const ht_command ht_size_command = {
    .name = "size",
    .operands = "TRACE",
    .summary = "find the smallest heap that serves the whole trace",
    .description =
        "Finds a heap size at which every call succeeds while one alignment step less fails. Under some "
        "policies a larger heap can fail where a smaller one did not, so it also tries sizes up to a "
        "quarter larger, and warns if one fails.",
    .examples = "heaptrace size app.htr\n"
                "# configTOTAL_HEAP_SIZE for FreeRTOS's heap_4 on a 32-bit target\n"
                "heaptrace size --policy heap4 --word 4 device.csv\n",
    .flags = {ht_window_flags, ht_filter_flags, ht_heap_flags, ht_input_flags, ht_json_flags},
    .without = "heap-size",
    .run = run,
};
