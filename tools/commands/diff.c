#include <string.h>

#include "tools/commands/context.h"
#include "tools/output/report/report.h"

static const ht_flag flags[] = {
    {"sort", HT_MEASURE_CHOICES, "rank by the change in this alone (default: an overview; in JSON, peak)", 0},
    {"top", "N", "sites to show; 0 is all (default 3; 10 with --sort; 20 in JSON)", 0},
    {0},
};

static void diff(ht_context *context, ht_error *error)
{
    ht_pass *after = ht_context_open(context, ht_args_operands(context->args)[1], error);
    ht_diff result = {0};
    if (after &&
        ht_diff_read(context->pass, after, &context->suppressions, &context->listing, &result, error))
        context->json ? ht_json_diff(context->json, &result)
                      : ht_print_diff(stdout, &result, &context->listing);
    ht_diff_release(&result);
    ht_pass_close(after);
}

static int run(const ht_args *args, ht_error *error)
{
    char *const *paths = ht_args_operands(args);
    if (strcmp(paths[0], "-") != 0 || strcmp(paths[1], "-") != 0)
        return ht_context_run(args, diff, error);
    ht_error_set(error, "only one of OLD and NEW can be standard input; save the other to a file");
    return HT_EXIT_BAD_INPUT;
}

const ht_command ht_diff_command = {
    .name = "diff",
    .operands = "OLD NEW",
    .summary = "show what changed between two traces, by call site",
    .description =
        "Sites are matched by the names of their functions, so address randomisation, moved lines and "
        "a rebuild do not matter. A trace made by heaptrace run keeps the names of your functions. For one "
        "made with LD_PRELOAD alone, keep a copy of the old program in a folder, and give that as --sysroot.",
    .examples = "heaptrace diff before.htr after.htr\n"
                "# which sites make more calls than they did\n"
                "heaptrace diff before.htr after.htr --sort calls\n"
                "# the program of before.htr was copied to old/, then rebuilt\n"
                "heaptrace diff before.htr after.htr --sysroot old\n",
    .flags = {flags, ht_suppress_flags, ht_naming_flags, ht_input_flags, ht_json_flags},
    .run = run,
};
