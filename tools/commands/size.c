#include <inttypes.h>
#include <stdlib.h>

#include "tools/commands/context.h"
#include "tools/output/heaps.h"
#include "tools/output/sizing.h"
#include "tools/support/terminal.h"

typedef HT_ARRAY(ht_pass *) pass_list;

static void show(const ht_context *context, const ht_sizing *sizing)
{
    if (sizing->larger_failures.count)
        ht_warn("a larger heap can fail: %" PRIu64 " bytes serve every call, but %" PRIu64
                " do not; check the size that you choose with `heaptrace replay`",
                sizing->heap.heap_size, sizing->larger_failures.items[sizing->larger_failures.count - 1]);
    if (context->json) {
        ht_json_sizing(context->json, sizing, &context->pass->caveats);
        return;
    }
    ht_print_sizing(stdout, sizing);
    ht_heap_options too_small = sizing->heap;
    too_small.heap_size -= sizing->step;
    char *input =
        ht_args_typed_input(context->args, ht_args_operands(context->args)[sizing->failing_trace], false);
    if (sizing->failure_below)
        ht_print_heap_command(stdout, "replay", &too_small, input);
    free(input);
}

/* The first is the context's own. */
static bool open_traces(const ht_context *context, pass_list *passes, ht_error *error)
{
    *HT_PUSH(*passes) = context->pass;
    for (char *const *path = ht_args_operands(context->args) + 1; *path; path++)
        if (!(*HT_PUSH(*passes) = ht_context_open(context, *path, error)))
            return false;
    for (size_t i = 0; i < passes->count; i++)
        if (!ht_pass_require_every_block(passes->items[i], "size", error))
            return false;
    return true;
}

static void note_several_heaps(const pass_list *passes, const ht_sizing *sizing)
{
    for (size_t i = 0; i < passes->count; i++) {
        ht_pass *pass = passes->items[i];
        char *ranges = ht_address_groups_describe(&pass->catalog->log.groups, sizing->steady_size);
        if (ranges)
            ht_caveat_add(&pass->caveats, "several_heaps",
                          "%s: its blocks lie in ranges that are far apart (%s), and the answer is for one "
                          "heap that holds "
                          "them all; if they are separate heaps, size the calls of each by themselves",
                          pass->name, ranges);
        free(ranges);
    }
}

/* The context tells those of its own trace, so it gets the others' too. */
static void gather_caveats(const pass_list *passes)
{
    for (size_t i = 1; i < passes->count; i++) {
        ht_caveats *own = &passes->items[i]->caveats;
        for (size_t at = 0; at < own->count; at++)
            *HT_PUSH(passes->items[0]->caveats) = own->items[at];
        own->count = 0;
    }
}

static void size(ht_context *context, ht_error *error)
{
    ht_args_warn_idle(context->args, "sysroot", "without --focus");
    pass_list passes = {0};
    ht_sizing sizing = {0};
    if (open_traces(context, &passes, error) &&
        ht_size_heap(passes.items, passes.count, &context->heap, &sizing, error)) {
        note_several_heaps(&passes, &sizing);
        gather_caveats(&passes);
        show(context, &sizing);
    }
    ht_sizing_release(&sizing);
    for (size_t i = 1; i < passes.count; i++)
        ht_pass_close(passes.items[i]);
    free((void *)passes.items);
}

static int run(const ht_args *args, ht_error *error)
{
    return ht_context_run(args, size, error);
}

const ht_command ht_size_command = {
    .name = "size",
    .operands = "TRACE...",
    .summary = "find the smallest heap that serves every call of the traces",
    .description = "Finds the smallest heap in which every call succeeds. Under some policies a larger heap "
                   "can fail where "
                   "a smaller one did not, so it also gives the size from which all the larger ones that it "
                   "tried work. It "
                   "says how much goes to headers, control structures and fragmentation. Each trace is a run "
                   "of its own, "
                   "and the answer serves them all.",
    .examples = "heaptrace size app.htr\n"
                "# configTOTAL_HEAP_SIZE for FreeRTOS's heap_4 on a 32-bit target\n"
                "heaptrace size --policy heap4 --word 4 device.csv\n",
    .flags = {ht_window_flags, ht_filter_flags, ht_heap_flags, ht_input_flags, ht_json_flags},
    .without = "heap-size",
    .run = run,
};
