#include "tools/output/frag.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/units.h"
#include "tools/commands/context.h"
#include "tools/output/answer.h"
#include "tools/support/terminal.h"

enum { TEXT_SITES_DEFAULT = 5 };

static const ht_flag flags[] = {
    {"at", "worst|MOMENT",
     "when most was pinned, or an event's number, 10s, 50%, peak, end or mark:NAME (default: worst, and RSS "
     "at its highest)",
     0},
    {"sysroot", "DIR", "look for the program and its libraries under this folder", 0},
    {"elf", "FILE", "name the callers in a device's log from this firmware", 0},
    {"top", "N", "sites to list; 0 lists all (default: 5, and all in JSON)", 0},
    {0},
};

static void show(ht_context *context, const ht_frag *frag, const ht_rss_parts *parts)
{
    const ht_pass *pass = context->pass;
    if (frag->overlapped_blocks)
        ht_warn("%s: left out %s live block%s that later ones overlap; the trace lacks the frees", pass->name,
                ht_count(frag->overlapped_blocks).text, ht_plural(frag->overlapped_blocks));
    if (context->json) {
        ht_json_answer(context->json, pass);
        ht_json_frag(context->json, pass->namer, frag, parts, context->listing.top);
        ht_json_end_object(context->json);
        return;
    }
    ht_print_frag(stdout, pass, frag, parts, ht_listing_top(&context->listing, TEXT_SITES_DEFAULT));
    const char *space = pass->catalog->space;
    char *next = space ? ht_copy(strcmp(space, HT_MMAP_SPACE) == 0 ? "report" : "size")
                       : ht_rss_next_command(parts, pass->catalog);
    ht_context_suggest(context, next, "");
    free(next);
}

static void frag(ht_context *context, ht_error *error)
{
    ht_pass *pass = context->pass;
    ht_layout layout;
    if (!ht_pass_require_every_block(pass, "frag", error) || !ht_frag_find_moment(pass, &layout, error))
        return;
    ht_frag result;
    ht_rss_finder finder;
    ht_observer splits_rss = ht_rss_finder_begin(&finder, pass, &layout, layout.state.event,
                                                 pass->selection.at.kind != HT_NO_MOMENT);
    if (ht_frag_explain(pass, &layout, splits_rss, finder.last_event, &result, error)) {
        ht_rss_parts parts = ht_rss_finder_conclude(&finder, &result);
        show(context, &result, &parts);
        ht_rss_parts_release(&parts);
    }
    ht_frag_release(&result);
    ht_layout_release(&layout);
}

static int run(const ht_args *args, ht_error *error)
{
    return ht_context_run_as(args, HT_SPLITS_RSS, frag, error);
}

const ht_command ht_frag_command = {
    .name = "frag",
    .operands = "TRACE",
    .summary = "split RSS into its parts, and find the call sites that pin pages",
    .description =
        "Explains why RSS is higher than the live bytes, and advises on its largest part. A page cannot be "
        "given back while one block on it lives: frag names the sites whose blocks pin such pages, the "
        "sites that left the holes, and what a pool would release.",
    .examples = "heaptrace frag app.htr\n"
                "# What is still pinned at the end, looking through a wrapper\n"
                "heaptrace frag --at end --skip xmalloc app.htr\n",
    .flags = {flags, ht_skip_flags, ht_input_flags, ht_json_flags},
    .run = run,
};
