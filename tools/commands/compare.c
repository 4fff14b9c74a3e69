#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/commands/context.h"
#include "tools/output/answer.h"
#include "tools/output/heaps.h"
#include "tools/support/terminal.h"

/* With twice the footprint and this much more, each embedded allocator has room for its tables. */
enum { ROOMY_KIB = 16 };

static const ht_flag flags[] = {
    {"allocator", "NAME,...",
     "replay for real under glibc, glibc:arenas=N, glibc:trim, jemalloc, mimalloc, tcmalloc or a library's "
     "path",
     0},
    {0},
};

/* Who gives --word has firmware in mind, for which a heap without headers would be sized too small. */
static void suggest_next(const ht_context *context, const ht_policy_comparison *comparison)
{
    const ht_replay *best = &comparison->results.items[comparison->best];
    if (context->heap.word && !ht_heap_options_has_overhead(&best->heap)) {
        const ht_replay *embedded = ht_policies_best_with_overhead(comparison);
        if (!embedded) {
            uint64_t kibibytes = best->figures.footprint / 512 + ROOMY_KIB;
            char *command = ht_format("compare --heap-size %" PRIu64 "K --word %" PRIu64, kibibytes,
                                      ht_heap_options_word(&context->heap));
            ht_print_next(stdout, command, context->typed, "");
            free(command);
            return;
        }
        best = embedded;
    }
    ht_heap_options heap = best->heap;
    heap.heap_size = 0;
    ht_print_heap_command(stdout, "size", &heap, context->typed);
}

static void show_policies(const ht_context *context, const ht_policy_comparison *comparison)
{
    if (context->json) {
        ht_json_answer(context->json, context->pass);
        ht_json_string(context->json, "policy", ht_policy_name(context->heap.policy));
        ht_json_policies(context->json, comparison);
        ht_json_end_object(context->json);
        return;
    }
    ht_print_selection(stdout, context->pass);
    ht_print_policies(stdout, context->pass->name, comparison);
    if (ht_args_has(context->args, "policy"))
        ht_print_baseline(stdout, comparison);
    ht_print_refused(stdout, context->pass->ledger->totals.failed);
    if (!context->heap.heap_size)
        ht_print(stdout, HT_PLAIN,
                 "Give --heap-size to add the embedded allocators, or --allocator for real ones.\n");
    else if (comparison->results.count < ht_policy_count())
        ht_print(stdout, HT_PLAIN, "Give --word 4 to add the allocators of 32-bit firmware.\n");
    suggest_next(context, comparison);
}

/* The names are copies. A file whose path has a comma is taken whole. */
static bool list_allocators(const ht_args *args, ht_allocator_comparison *list, ht_error *error)
{
    const char *flag = ht_args_first_of(args, ht_heap_flags);
    if (flag)
        return ht_fail(error,
                       "--%s describes a simulated heap, and does not go with --allocator; run compare "
                       "once for each",
                       flag);
    const char *value;
    for (size_t n = 0; (value = ht_args_nth(args, "allocator", n)); n++) {
        const char *separators = access(value, F_OK) == 0 ? "" : ",";
        for (const char *name = value; name;) {
            size_t length = strcspn(name, separators);
            HT_PUSH(list->results)->allocator = ht_format("%.*s", (int)length, name);
            name = name[length] ? name + length + 1 : NULL;
        }
    }
    return true;
}

static void show_allocators(const ht_context *context, const ht_allocator_comparison *list)
{
    if (context->json) {
        ht_json_answer(context->json, context->pass);
        ht_json_allocators(context->json, list);
        ht_json_end_object(context->json);
    } else {
        ht_print_selection(stdout, context->pass);
        ht_print_allocators(stdout, context->pass, list);
    }
}

static void compare(ht_context *context, ht_error *error)
{
    if (!ht_pass_require_every_block(context->pass, "compare", error))
        return;
    ht_policy_comparison comparison = {0};
    ht_allocator_comparison list = {0};
    ht_args_warn_idle(context->args, "sysroot", "without --focus");
    if (!ht_args_has(context->args, "allocator")) {
        if (ht_policies_compare(context->pass, &context->heap, (ht_observer){0}, &comparison, error))
            show_policies(context, &comparison);
    } else if (list_allocators(context->args, &list, error) &&
               ht_allocators_compare(context->pass, &list, error)) {
        show_allocators(context, &list);
    }
    ht_allocators_release(&list);
    free(comparison.results.items);
}

static int run(const ht_args *args, ht_error *error)
{
    return ht_context_run_as(
        args, HT_TRIES_ALL_POLICIES | (ht_args_has(args, "allocator") ? HT_SPLITS_RSS : 0), compare, error);
}

const ht_command ht_compare_command = {
    .name = "compare",
    .operands = "TRACE",
    .summary = "run policies, or real allocators, side by side",
    .description = "Runs the trace through a simulated heap under every policy; the embedded allocators join "
                   "in when there "
                   "is a heap size, and those of 32-bit firmware under --word 4. With --allocator it makes "
                   "the calls for real instead, in order and each on its "
                   "own thread, in a fresh process for each allocator, and reports RSS and time. If the "
                   "allocator that was recorded does not reproduce the recorded RSS, it recommends none.",
    .examples = "heaptrace compare app.htr\n"
                "# Which allocator fits a 32-bit target's 64 KiB?\n"
                "heaptrace compare --heap-size 64K --word 4 device.csv\n"
                "# Would another malloc need less memory?\n"
                "heaptrace compare --allocator glibc,jemalloc,mimalloc,tcmalloc app.htr\n"
                "# Would fewer arenas, or malloc_trim, do?\n"
                "heaptrace compare --allocator glibc,glibc:arenas=2,glibc:trim app.htr\n",
    .flags = {flags, ht_window_flags, ht_filter_flags, ht_heap_flags, ht_input_flags, ht_json_flags},
    .run = run,
};
