/* print_stacks TRACE: a line for each allocation, with its size, its stack's id, how that stack ends, and
 * its return addresses. With --ends after TRACE, only how many allocations' stacks end in each way. With
 * --frames, each frame and module as the trace defines it. */
#include <inttypes.h>
#include <string.h>

#include "tests/unit/check.h"
#include "tools/input/trace.h"

enum { MISSING = HT_FIRST_FRAME };

static const char *const end_names[] = {[HT_STACK_ENTRY] = "entry",
                                        [HT_STACK_LIMITED] = "limited",
                                        [HT_STACK_CUT] = "cut",
                                        [MISSING] = "missing"};

static uint32_t end_of(const ht_frame *frames, uint32_t stack)
{
    if (stack == HT_NO_STACK)
        return MISSING;
    while (stack >= HT_FIRST_FRAME)
        stack = frames[stack].caller;
    return stack;
}

static void print_call(const ht_frame *frames, const ht_call *call)
{
    printf("%" PRIu64 " %" PRIu32 " %s", call->size, call->stack, end_names[end_of(frames, call->stack)]);
    for (uint32_t frame = call->stack; frame >= HT_FIRST_FRAME; frame = frames[frame].caller)
        printf(" %" PRIx64, frames[frame].address);
    printf("\n");
}

static void print_definitions(const ht_catalog *catalog)
{
    for (const ht_frame *frame = catalog->frames.items; frame < catalog->frames.items + catalog->frames.count;
         frame++)
        printf("frame %" PRIx64 " %" PRIu32 " %" PRIu32 "\n", frame->address, frame->caller, frame->module);
    for (size_t i = 0; i < catalog->modules.count; i++) {
        const ht_module *module = &catalog->modules.items[i];
        printf("module %s %" PRIx64 " %" PRIx64 " %" PRIx64 " ", module->path, module->bias, module->start,
               module->end);
        for (uint32_t byte = 0; byte < module->build_id_size; byte++)
            printf("%02x", module->build_id[byte]);
        printf("\n");
    }
}

int main(int argc, char **argv)
{
    ht_error error = {0};
    bool only_ends = argc > 2 && strcmp(argv[2], "--ends") == 0;
    uint64_t counts[HT_COUNT(end_names)] = {0};
    ht_trace *trace = ht_trace_open(argv[1], NULL, &error);
    CHECK(trace);
    for (const ht_event *event; (event = ht_trace_next(trace, &error));) {
        const ht_frame *frames = ht_trace_catalog(trace)->frames.items;
        if (event->call.op == HT_FREE || event->effect == HT_FREED)
            continue;
        if (only_ends)
            counts[end_of(frames, event->call.stack)]++;
        else
            print_call(frames, &event->call);
    }
    CHECK(!ht_failed(&error));
    for (size_t end = 0; only_ends && end < HT_COUNT(counts); end++)
        printf("%s %" PRIu64 "\n", end_names[end], counts[end]);
    if (argc > 2 && strcmp(argv[2], "--frames") == 0)
        print_definitions(ht_trace_catalog(trace));
    ht_trace_close(trace);
    return 0;
}
