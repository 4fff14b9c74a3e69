#include <string.h>

#include "tools/commands/context.h"
#include "tools/commands/naming.h"
#include "tools/output/report/diff.h"
#include "tools/output/report/json.h"

enum { OVERVIEW_SITES = 3, SORTED_SITES = 10 };

static const ht_flag flags[] = {
    {"sort", HT_MEASURE_CHOICES, "rank by the change in this alone (default: an overview; in JSON, peak)", 0},
    {"top", "N", "sites to show; 0 is all (default 3; 10 with --sort; 20 in JSON)", 0},
    HT_SUPPRESS_FLAG,
    {0},
};

static bool read_view(const ht_args *args, ht_diff_view *view, ht_error *error)
{
    unsigned sort = HT_BY_PEAK;
    view->sorted = ht_args_has(args, "sort");
    uint64_t top = ht_args_has(args, "json") ? HT_JSON_SITES_DEFAULT
                   : view->sorted            ? SORTED_SITES
                                             : OVERVIEW_SITES;
    if (!ht_args_choice(args, "sort", &sort, error) || !ht_args_number(args, "top", &top, error))
        return false;
    view->sort = sort;
    view->top = top;
    return true;
}

/* If one program is gone, its inlined functions are unknown, and the other side must match that. */
static bool read_both(ht_study *before, ht_study *after, ht_error *error)
{
    ht_symbols *old_names = ht_namer_symbols(before->namer);
    ht_symbols *new_names = ht_namer_symbols(after->namer);
    ht_symbols_allow_kept_names(old_names);
    ht_symbols_allow_kept_names(new_names);
    if (!ht_study_read(before, error) || !ht_study_read(after, error))
        return false;
    if (ht_symbols_need_kept_names(old_names) || ht_symbols_need_kept_names(new_names)) {
        ht_symbols_ignore_inlining(old_names);
        ht_symbols_ignore_inlining(new_names);
    }
    return true;
}

static int run(const ht_args *args, ht_error *error)
{
    char *const *paths = ht_args_operands(args);
    ht_study before = {0};
    ht_study after = {0};
    ht_diff_view view = {.before = &before.report, .after = &after.report};
    if (strcmp(paths[0], "-") == 0 && strcmp(paths[1], "-") == 0) {
        ht_error_set(error, "only one of OLD and NEW can be standard input; save the other to a file");
    } else if (read_view(args, &view, error) && ht_study_open(&before, args, paths[0], error) &&
               ht_study_open_beside(&after, &before, args, paths[1], error) &&
               read_both(&before, &after, error)) {
        if (ht_args_has(args, "json"))
            ht_json_diff(&(ht_json){.out = stdout}, &view);
        else
            ht_print_diff(stdout, &view);
    }
    ht_study_close(&before);
    ht_study_close(&after);
    return HT_EXIT_DONE;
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
    .flags = {flags, ht_skip_flags, ht_sysroot_flags, ht_json_flags},
    .run = run,
};
