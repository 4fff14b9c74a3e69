#include <stdlib.h>
#include <string.h>

#include "core/base/units.h"
#include "tools/commands/naming.h"
#include "tools/commands/selecting.h"
#include "tools/output/frag.h"
#include "tools/support/terminal.h"

enum { TEXT_SITES_DEFAULT = 5, SUSPECTED_SITES = 5 };

static const ht_flag flags[] = {
    {"at", "worst|peak|end|N", "when most was pinned, when most was live, or after event N (default: worst)",
     0},
    {"top", "N", "sites to list; 0 lists all (default: 5, and all in JSON)", 0},
    {0},
};

/* Reads the whole trace, which also shows whether its addresses are real. */
static bool find_moment(ht_trace *trace, ht_moment moment, ht_frag_moment *found, ht_error *error)
{
    ht_occupancy occupancy = ht_occupancy_empty();
    /* A format without addresses is refused before it is read. */
    bool follows = ht_occupancy_check(&occupancy, trace, error) &&
                   (moment.kind == HT_AT_WORST || !ht_trace_catalog(trace)->recorded);
    for (const ht_event *next; follows && (next = ht_trace_next(trace, error));)
        ht_occupancy_apply(&occupancy, next);
    bool read = ht_moment_finish(trace, moment.kind == HT_AT_EVENT ? moment.event : HT_LAST_EVENT, error) &&
                ht_occupancy_check(&occupancy, trace, error);
    const ht_totals *totals = &ht_trace_ledger(trace)->totals;
    const uint64_t events[] = {[HT_AT_END] = totals->events,
                               [HT_AT_PEAK] = totals->peak_event,
                               [HT_AT_EVENT] = ht_min(moment.event, totals->events),
                               [HT_AT_WORST] =
                                   occupancy.worst_event ? occupancy.worst_event : totals->peak_event};
    *found = (ht_frag_moment){.event = events[moment.kind], .may_overlap = !follows || occupancy.overlapped};
    ht_occupancy_release(&occupancy);
    return read;
}

static void print_heading(const ht_trace *trace, const ht_frag *frag, const ht_totals *totals,
                          ht_moment moment)
{
    static const char *const moments[] = {[HT_AT_END] = ", at the end",
                                          [HT_AT_PEAK] = ", when most bytes were live",
                                          [HT_AT_EVENT] = "",
                                          [HT_AT_WORST] = ", when most bytes were pinned"};
    ht_print(stdout, HT_BOLD, "%s: after event %s of %s%s\n\n", ht_trace_name(trace),
             ht_count(frag->event).text, ht_count(totals->events).text, moments[moment.kind]);
}

/* The site's function, if by its name it only wraps the allocator. */
static const char *likely_wrapper(ht_namer *namer, uint32_t stack)
{
    static const char *const signs[] = {"alloc", "strdup", "strndup"};
    const ht_location *site = ht_namer_site(namer, stack);
    if (!site || !site->named || ht_namer_passes_over(namer, site))
        return NULL;
    const char *name = ht_namer_short_name(namer, site);
    for (size_t i = 0; i < HT_COUNT(signs); i++)
        if (strcasestr(name, signs[i]))
            return name;
    return NULL;
}

static void suggest_skips(ht_namer *namer, const ht_frag *frag)
{
    bool any = false;
    for (size_t i = 0; i < ht_min(frag->sites.count, SUSPECTED_SITES); i++) {
        const char *wrapper = likely_wrapper(namer, frag->sites.items[i].stack);
        if (!wrapper || frag->sites.items[i].pinned_bytes < frag->use.pinned_bytes / SUSPECTED_SITES / 2)
            continue;
        char *word = ht_shell_word(wrapper);
        ht_print(stdout, HT_PLAIN, "%s --skip %s",
                 any ? "" : "\nTo see past what may only wrap the allocator, add", word);
        free(word);
        any = true;
    }
    if (any)
        putchar('\n');
}

static void print_next(const ht_args *args, ht_namer *namer, const ht_frag *frag)
{
    if (ht_frag_matters(frag))
        suggest_skips(namer, frag);
    char *path = ht_shell_word(ht_args_operands(args)[0]);
    ht_print(stdout, HT_DIM, "\nNext: heaptrace compare --allocator glibc,jemalloc,mimalloc,tcmalloc %s\n",
             path);
    free(path);
}

static void show(const ht_args *args, ht_trace *trace, ht_moment moment, size_t top, ht_error *error)
{
    ht_frag_moment found;
    if (!find_moment(trace, moment, &found, error))
        return;
    ht_totals totals = ht_trace_ledger(trace)->totals;
    ht_namer *namer = ht_args_namer(args, ht_trace_catalog(trace));
    ht_frag frag;
    bool explained = ht_frag_explain(trace, namer, found, &frag, error);
    if (explained && frag.overlapped_blocks)
        ht_warn("%s: left out %s live block%s that later ones overlap; the trace lacks the frees",
                ht_trace_name(trace), ht_count(frag.overlapped_blocks).text,
                ht_plural(frag.overlapped_blocks));
    if (explained && ht_args_has(args, "json")) {
        ht_json json = {.out = stdout};
        ht_json_object(&json, NULL);
        ht_json_bool(&json, "complete", ht_catalog_complete(ht_trace_catalog(trace)));
        ht_json_frag(&json, namer, &frag, top);
        ht_json_end_object(&json);
    } else if (explained) {
        print_heading(trace, &frag, &totals, moment);
        ht_print_frag(stdout, namer, &frag, &totals, top);
        print_next(args, namer, &frag);
    }
    ht_frag_release(&frag);
    ht_namer_destroy(namer);
}

static int run(const ht_args *args, ht_error *error)
{
    ht_moment moment = {.kind = HT_AT_WORST};
    uint64_t top = ht_args_has(args, "json") ? 0 : TEXT_SITES_DEFAULT;
    if (!ht_args_moment(args, &moment, error) || !ht_args_number(args, "top", &top, error))
        return HT_EXIT_BAD_INPUT;
    ht_trace *trace = ht_trace_open(ht_args_operands(args)[0], error);
    if (trace)
        show(args, trace, moment, top, error);
    ht_trace_close(trace);
    return ht_failed(error) ? HT_EXIT_BAD_INPUT : HT_EXIT_DONE;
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
    .flags = {flags, ht_skip_flags, ht_sysroot_flags, ht_json_flags},
    .run = run,
};
