#include <stdlib.h>
#include <string.h>

#include "tools/commands/context.h"
#include "tools/output/report/report.h"
#include "tools/support/terminal.h"

static const ht_flag flags[] = {
    {"sort", HT_SORT_CHOICES, "rank by the change in this alone (default: an overview; in JSON, peak)", 0},
    {"top", "N", "sites to show; 0 is all (default 3; 10 with --sort; 20 in JSON)", 0},
    {"from", "MOMENT", "with one trace, the first moment to compare; with two, only the calls from then on",
     0},
    {"to", "MOMENT", "with one trace, the second moment (default: end); with two, only the calls up to then",
     0},
    {0},
};

static void show(const ht_context *context, const ht_diff *diff)
{
    if (context->json)
        ht_json_diff(context->json, diff);
    else
        ht_print_diff(stdout, diff, &context->listing);
}

static void diff_traces(ht_context *context, ht_error *error)
{
    context->second = ht_context_open(context, ht_args_operands(context->args)[1], error);
    ht_diff result = {0};
    if (context->second && ht_diff_read(context->pass, context->second, &context->suppressions,
                                        &context->listing, &result, error))
        show(context, &result);
    ht_diff_release(&result);
}

/* The end of a run is a moment like any other here, and not the sum of what its processes left. */
static bool find_moment(ht_pass *pass, const ht_moment *moment, uint64_t *event, ht_error *error)
{
    const ht_moment last = {.kind = HT_AT_SHARE, .amount = 1};
    return ht_pass_find_moment(pass, moment, HT_SHOWS_LIVE, event, error) &&
           (!pass->merge || *event != HT_LAST_EVENT ||
            ht_pass_find_moment(pass, &last, HT_SHOWS_LIVE, event, error));
}

static void diff_moments(ht_context *context, ht_error *error)
{
    ht_pass *pass = context->pass;
    ht_moment from, to;
    uint64_t before = 0, after = HT_LAST_EVENT;
    if (!ht_args_moment(context->args, "from", &from, error) ||
        !ht_args_moment(context->args, "to", &to, error) || !find_moment(pass, &from, &before, error) ||
        !find_moment(pass, &to, &after, error))
        return;
    context->listing.sort = context->listing.sorted ? context->listing.sort : HT_LEAKED_BYTES;
    ht_diff result = {0};
    if (before > after)
        ht_error_set(error, "--to %s is before --from %s", to.text, from.text);
    else if (ht_diff_moments(pass, before, after, &context->suppressions, &context->listing, &result,
                             error) &&
             ht_pass_check_event(pass, &from, before, error) &&
             ht_pass_check_event(pass, &to, after, error)) {
        char *first = ht_moment_text(&from, before), *second = ht_moment_text(&to, after);
        if (!context->json)
            ht_print(stdout, HT_BOLD, "%s: from %s to %s\n", pass->name, first, second);
        show(context, &result);
        free(first);
        free(second);
    }
    ht_diff_release(&result);
}

static int run(const ht_args *args, ht_error *error)
{
    char *const *paths = ht_args_operands(args);
    if (paths[1] && strcmp(paths[0], "-") == 0 && strcmp(paths[1], "-") == 0)
        ht_error_set(error, "only one of OLD and NEW can be standard input; save the other to a file");
    else if (paths[1])
        return ht_context_run(args, diff_traces, error);
    else if (ht_args_has(args, "at") || !(ht_args_has(args, "from") || ht_args_has(args, "to")))
        ht_error_set(error, "diff needs NEW, or two moments of one trace: --from MOMENT --to MOMENT");
    else
        return ht_context_run_as(args, HT_READS_OWN_MOMENTS, diff_moments, error);
    return HT_EXIT_BAD_INPUT;
}

const ht_command ht_diff_command = {
    .name = "diff",
    .operands = "OLD [NEW]",
    .summary = "show what changed between two traces or two moments, by call site",
    .description =
        "Sites are matched by the names of their functions, so address randomisation, moved lines and "
        "a rebuild do not matter. A trace made by heaptrace run keeps the names of your functions. For one "
        "made with LD_PRELOAD alone, keep a copy of the old program in a folder, and give that as --sysroot.",
    .examples = "heaptrace diff before.htr after.htr\n"
                "# what a server gained after its warm-up\n"
                "heaptrace diff after.htr --from 50% --to end\n"
                "# which sites make more calls than they did\n"
                "heaptrace diff before.htr after.htr --sort calls\n"
                "# the program of before.htr was copied to old/, then rebuilt\n"
                "heaptrace diff before.htr after.htr --sysroot old\n",
    .flags = {flags, ht_at_flags, ht_filter_flags, ht_scope_flags, ht_skip_flags, ht_suppress_flags,
              ht_input_flags, ht_json_flags},
    .run = run,
};
