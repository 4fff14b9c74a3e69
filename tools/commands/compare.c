#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/cli/command.h"
#include "tools/output/heaps.h"
#include "tools/support/terminal.h"

static const ht_flag flags[] = {
    {"allocator", "NAME,...", "replay for real under glibc, jemalloc, mimalloc, tcmalloc or a library's path",
     0},
    {0},
};

typedef HT_ARRAY(ht_allocator_result) allocator_list;

static ht_json open_json(const ht_trace *trace)
{
    ht_json json = {.out = stdout};
    ht_json_object(&json, NULL);
    ht_json_bool(&json, "complete", ht_catalog_complete(ht_trace_catalog(trace)));
    return json;
}

static void show_policies(const ht_args *args, const ht_trace *trace, const ht_policy_comparison *comparison)
{
    if (ht_args_has(args, "policy"))
        ht_warn("compare tries every policy, so --policy changes nothing");
    if (ht_args_has(args, "json")) {
        ht_json json = open_json(trace);
        ht_json_policies(&json, comparison);
        ht_json_end_object(&json);
        return;
    }
    ht_print_policies(stdout, ht_trace_name(trace), comparison);
    ht_print_refused(stdout, ht_trace_ledger(trace)->totals.failed);
    ht_heap_options best = comparison->results.items[comparison->best].heap;
    if (!best.heap_size)
        ht_print(stdout, HT_PLAIN,
                 "Give --heap-size to add the embedded allocators, or --allocator for real ones.\n");
    best.heap_size = 0;
    ht_print_heap_command(stdout, "size", &best, ht_args_operands(args)[0]);
}

static void compare_policies(const ht_args *args, ht_trace *trace, ht_error *error)
{
    ht_heap_options heap = ht_trace_catalog(trace)->process.heap;
    ht_policy_comparison comparison = {0};
    if (ht_args_heap(args, &heap, error) && ht_policies_compare(trace, &heap, &comparison, error))
        show_policies(args, trace, &comparison);
    free(comparison.results.items);
}

/* The names are copies. A file whose path has a comma is taken whole. */
static bool list_allocators(const ht_args *args, allocator_list *list, ht_error *error)
{
    for (const ht_flag *flag = ht_heap_flags; flag->name; flag++)
        if (ht_args_has(args, flag->name))
            return ht_fail(error,
                           "--%s describes a simulated heap, and does not go with --allocator; run compare "
                           "once for each",
                           flag->name);
    const char *value;
    for (size_t n = 0; (value = ht_args_nth(args, "allocator", n)); n++) {
        const char *separators = access(value, F_OK) == 0 ? "" : ",";
        for (const char *name = value; name;) {
            size_t length = strcspn(name, separators);
            HT_PUSH(*list)->allocator = ht_format("%.*s", (int)length, name);
            name = name[length] ? name + length + 1 : NULL;
        }
    }
    return true;
}

static void show_allocators(const ht_args *args, const ht_trace *trace, const allocator_list *list)
{
    if (ht_args_has(args, "json")) {
        ht_json json = open_json(trace);
        ht_json_allocators(&json, list->items, list->count);
        ht_json_end_object(&json);
    } else {
        ht_print_allocators(stdout, trace, list->items, list->count);
    }
}

static void compare_allocators(const ht_args *args, ht_trace *trace, ht_error *error)
{
    allocator_list list = {0};
    if (list_allocators(args, &list, error) && ht_allocators_measure(trace, list.items, list.count, error))
        show_allocators(args, trace, &list);
    for (size_t i = 0; i < list.count; i++)
        free(list.items[i].allocator);
    free(list.items);
}

static int run(const ht_args *args, ht_error *error)
{
    ht_trace *trace = ht_trace_open(ht_args_operands(args)[0], error);
    if (trace && ht_args_has(args, "allocator"))
        compare_allocators(args, trace, error);
    else if (trace)
        compare_policies(args, trace, error);
    ht_trace_close(trace);
    return ht_failed(error) ? HT_EXIT_BAD_INPUT : HT_EXIT_DONE;
}

const ht_command ht_compare_command = {
    .name = "compare",
    .operands = "TRACE",
    .summary = "run policies, or real allocators, side by side",
    .description =
        "Runs the trace through a simulated heap under every policy; heap4 and tlsf join in when there "
        "is a heap size. With --allocator it makes the calls for real instead, in order and each on its "
        "own thread, in a fresh process for each allocator, and reports RSS and time.",
    .examples = "heaptrace compare app.htr\n"
                "# Which allocator fits a 32-bit target's 64 KiB?\n"
                "heaptrace compare --heap-size 64K --word 4 device.csv\n"
                "# Would another malloc need less memory?\n"
                "heaptrace compare --allocator glibc,jemalloc,mimalloc,tcmalloc app.htr\n",
    .flags = {flags, ht_heap_flags, ht_json_flags},
    .run = run,
};
