#include "tools/output/frag.h"
#include "core/base/units.h"
#include "tools/commands/context.h"
#include "tools/output/answer.h"
#include "tools/support/terminal.h"

enum { TEXT_SITES_DEFAULT = 5 };

static const ht_flag flags[] = {
    {"at", "worst|MOMENT",
     "when most was pinned, or an event's number, 10s, 50%, peak, end or mark:NAME (default: worst)", 0},
    {"sysroot", "DIR", "look for the program and its libraries under this folder", 0},
    {"elf", "FILE", "name the callers in a device's log from this firmware", 0},
    {"top", "N", "sites to list; 0 lists all (default: 5, and all in JSON)", 0},
    {0},
};

static void show(const ht_context *context, const ht_frag *frag)
{
    const ht_pass *pass = context->pass;
    if (frag->overlapped_blocks)
        ht_warn("%s: left out %s live block%s that later ones overlap; the trace lacks the frees", pass->name,
                ht_count(frag->overlapped_blocks).text, ht_plural(frag->overlapped_blocks));
    if (context->json) {
        ht_json_answer(context->json, pass);
        ht_json_frag(context->json, pass->namer, frag, context->listing.top);
        ht_json_end_object(context->json);
        return;
    }
    ht_moment_kind kind = pass->selection.at.kind;
    ht_print(stdout, HT_BOLD, "%s: after event %s of %s%s\n\n", pass->name, ht_count(frag->event).text,
             ht_count(pass->whole.events).text,
             kind == HT_NO_MOMENT ? ", when most bytes were pinned"
             : kind == HT_AT_PEAK ? ", when most bytes were live"
             : kind == HT_AT_END  ? ", at the end"
                                  : "");
    ht_print_frag(stdout, pass->namer, frag, &pass->whole,
                  ht_listing_top(&context->listing, TEXT_SITES_DEFAULT));
    ht_print_next(stdout, "compare --allocator glibc,jemalloc,mimalloc,tcmalloc", context->typed, "");
}

static void frag(ht_context *context, ht_error *error)
{
    ht_frag_moment moment;
    ht_frag result = {0};
    if (ht_frag_find_moment(context->pass, &moment, error) &&
        ht_frag_explain(context->pass, moment, &result, error))
        show(context, &result);
    ht_frag_release(&result);
}

static int run(const ht_args *args, ht_error *error)
{
    return ht_context_run_as(args, HT_SPLITS_RSS, frag, error);
}

const ht_command ht_frag_command = {
    .name = "frag",
    .operands = "TRACE",
    .summary = "find the call sites that pin the real heap's pages",
    .description =
        "Looks at the real addresses to explain why RSS is higher than the live bytes. A page cannot be "
        "given back while one block on it lives: frag names the sites whose blocks pin such pages, the "
        "sites that left the holes, and what a pool would release.",
    .examples = "heaptrace frag app.htr\n"
                "# What is still pinned at the end, looking through a wrapper\n"
                "heaptrace frag --at end --skip xmalloc app.htr\n",
    .flags = {flags, ht_skip_flags, ht_input_flags, ht_json_flags},
    .run = run,
};
