#include "tools/output/rss_parts.h"

#include <inttypes.h>
#include <stdlib.h>

#include "core/base/units.h"
#include "core/launch/outside_malloc.h"
#include "tools/output/stack.h"
#include "tools/output/table.h"
#include "tools/support/sort.h"
#include "tools/support/terminal.h"

static bool is_measured(const ht_rss_parts *parts, ht_rss_part part)
{
    return parts->located || part < HT_RSS_KEPT || part > HT_RSS_GLOBALS;
}

const char *ht_rss_advice_text(const ht_rss_parts *parts)
{
    static const char *const texts[] = {
        [HT_ADVISE_SITES] =
            "The largest part is blocks that the program holds. The report names their sites.",
        [HT_ADVISE_LARGER_BLOCKS] =
            "The largest part is the overhead of very many tiny blocks. Allocate them in arrays,\n"
            "or try an allocator that has no headers.",
        [HT_ADVISE_TRIM] =
            "The largest part is free pages that the allocator keeps. malloc_trim(0), or another\n"
            "allocator, may give them back.",
        [HT_ADVISE_FEWER_ARENAS] =
            "The largest part is free pages that the allocator keeps. Threads have arenas of their own,\n"
            "and one cannot use what another has freed. Fewer arenas (MALLOC_ARENA_MAX=2 for glibc),\n"
            "malloc_trim(0) or another allocator may help.",
        [HT_ADVISE_OTHER_ALLOCATOR] =
            "The largest part is free pages that the allocator keeps. It is not glibc's, so see its own\n"
            "settings for giving pages back, or try another.",
        [HT_ADVISE_HUGE_PAGES] =
            "The largest part is the unused rest of transparent huge pages: one touched byte makes 2 MiB\n"
            "resident. Turn them off for the heap (MALLOC_CONF=thp:never for jemalloc, or prctl's\n"
            "PR_SET_THP_DISABLE), or use fewer arenas.",
        [HT_ADVISE_LAZY_FREE] =
            "The largest part is lazily freed pages (MADV_FREE). They count in RSS until the kernel needs\n"
            "the memory, and it then takes them at no cost. For a lower figure, have them given back\n"
            "at once (MALLOC_CONF=muzzy_decay_ms:0 for jemalloc).",
        [HT_ADVISE_SHARED_MEMORY] =
            "The largest part is shared memory, which no other malloc would change. It counts in the\n"
            "RSS of every process that has touched it; report --all counts it once.",
        [HT_ADVISE_PERHAPS_MAPPINGS] =
            "The largest part holds no live block. It may be the program's own mappings, but this trace\n"
            "does not say how much of those was resident. heaptrace run records that.",
        [HT_ADVISE_FILES] =
            "The largest part is mapped files or shared memory, which no other malloc would change.\n"
            "pmap -x PID lists them while the program runs.",
        [HT_ADVISE_MAPPINGS] =
            "The largest part is memory that the program maps itself, which no other malloc would change.",
        [HT_ADVISE_PYTHONMALLOC] =
            ("The largest part is Python's objects, which malloc does not see.\n" HT_CPYTHON_ADVICE "."),
        [HT_ADVISE_STACKS] =
            "The largest part is stacks. A stack stays as large as its deepest call has made it, so\n"
            "use fewer threads, or move large arrays off the stack.",
        [HT_ADVISE_GLOBALS] = "The largest part is global variables, or private copies of a file's pages.\n"
                              "nm --size-sort lists a program's largest variables.",
        [HT_ADVISE_RECORD_BETTER] =
            "The largest part holds no live block, and this trace does not say what it is. heaptrace run\n"
            "records that, except with --in-process, for a brief moment, or in a child that inherits much.",
        [HT_ADVISE_UNKNOWN] =
            "The largest part was mapped by calls that cannot be seen. Runtimes that make their system\n"
            "calls themselves, such as Go's, do that.",
    };
    return texts[parts->advice];
}

static bool is_about_mappings(ht_rss_advice advice)
{
    return advice == HT_ADVISE_MAPPINGS || advice == HT_ADVISE_PERHAPS_MAPPINGS ||
           advice == HT_ADVISE_PYTHONMALLOC;
}

static bool may_be_the_allocators(const ht_rss_parts *parts)
{
    return !parts->known || parts->advice == HT_ADVISE_RECORD_BETTER ||
           (parts->advice != HT_ADVISE_NOTHING && parts->largest <= HT_RSS_KEPT);
}

char *ht_rss_next_command(const ht_rss_parts *parts, const ht_catalog *catalog)
{
    if (parts->advice == HT_ADVISE_SITES)
        return ht_format("report --at %" PRIu64, parts->event);
    if (is_about_mappings(parts->advice))
        return ht_copy("report --space mmap");
    if (parts->advice == HT_ADVISE_SHARED_MEMORY)
        return ht_copy("report --all");
    if (!may_be_the_allocators(parts) || parts->advice == HT_ADVISE_HUGE_PAGES ||
        parts->advice == HT_ADVISE_LAZY_FREE)
        return ht_copy("report");
    return ht_format("compare --allocator glibc,%s%sjemalloc,mimalloc,tcmalloc",
                     catalog->threads.count > 1 ? "glibc:arenas=2," : "",
                     catalog->threads.count > 1 || parts->advice == HT_ADVISE_TRIM ? "glibc:trim," : "");
}

static void print_mapped_sites(FILE *out, ht_namer *namer, const ht_bytes_by_stack *sites, const char *title,
                               bool are_resident, size_t top)
{
    ht_print(out, HT_BOLD, "\nSites that map %s\n", title);
    ht_table *table = ht_table_create(are_resident ? ">resident|<site" : ">mapped|<site");
    size_t rows = 0;
    for (; rows < ht_shown(sites->count, top); rows++) {
        HT_CELLS(table, ht_bytes(sites->items[rows].bytes).text);
        ht_table_take_cell(table, ht_site_and_callers_text(namer, sites->items[rows].stack));
    }
    ht_table_finish(table, out);
    if (rows < sites->count)
        ht_print(out, HT_DIM, "  and %s more; --top 0 lists all\n", ht_count(sites->count - rows).text);
}

const char *ht_pool_advice_text(const ht_pool_advice *advice)
{
    return advice->own_holes         ? "A pool for only the blocks that last, or copying those together,"
           : advice->site_count == 1 ? "A pool of its own"
                                     : "A pool of their own";
}

char *ht_rss_remark(const ht_rss_parts *parts, size_t which)
{
    const ht_rss_sample *sample = &parts->sample;
    const struct {
        uint64_t bytes;
        const char *before, *after;
    } remarks[HT_RSS_REMARKS] = {
        {sample->shared_bytes, "Of the files, ", " is shared memory."},
        {sample->huge_bytes, "Transparent huge pages hold ", " of RSS."},
        {sample->lazy_bytes, "Lazily freed pages, which the kernel may take back, hold ", " of RSS."},
        {parts->absent_bytes, "Another ", " of live blocks was untouched or swapped out."},
        {sample->swap_bytes, "Besides RSS, ", " was in swap."},
        {sample->hugetlb_bytes, "Besides RSS, ", " was in hugetlb pages."},
    };
    uint64_t bytes = remarks[which].bytes;
    /* The collector's own shared pages may leave a remainder of a few. */
    bool matters = bytes >= (which ? 1 : 1 << 20) && !ht_rss_is_negligible(parts, bytes);
    return matters ? ht_format("%s%s%s", remarks[which].before, ht_bytes(bytes).text, remarks[which].after)
                   : NULL;
}

void ht_print_rss_parts(FILE *out, ht_namer *namer, const ht_rss_parts *parts, size_t top)
{
    if (parts->excess_bytes && !parts->located)
        ht_print(out, HT_PLAIN,
                 "RSS was %s. These parts come to %s more, which was untouched, swapped out\n"
                 "or not allocated when RSS was sampled:\n",
                 ht_bytes(parts->rss_bytes).text, ht_bytes(parts->excess_bytes).text);
    else if (parts->spike_bytes)
        ht_print(out, HT_PLAIN, "RSS was %s, but for a spike to %s that was too brief to split:\n",
                 ht_bytes(parts->rss_bytes).text, ht_bytes(parts->spike_bytes).text);
    else
        ht_print(out, HT_PLAIN, "RSS was %s:\n", ht_bytes(parts->rss_bytes).text);
    ht_table *table = ht_table_create("<|>|>|<");
    for (ht_rss_part part = 0; part < HT_RSS_PART_COUNT; part++) {
        if (!is_measured(parts, part))
            continue;
        HT_CELLS(table, part == HT_RSS_UNEXPLAINED && !parts->located ? "the rest" : ht_rss_part_name(part),
                 ht_bytes(parts->bytes[part]).text,
                 ht_share_label(parts->bytes[part], parts->rss_bytes + parts->excess_bytes).text,
                 ht_rss_part_meaning(parts, part));
    }
    ht_table_finish(table, out);
    for (size_t which = 0; which < HT_RSS_REMARKS; which++) {
        char *remark = ht_rss_remark(parts, which);
        if (remark)
            ht_print(out, HT_PLAIN, "%s\n", remark);
        free(remark);
    }
    const char *advice = ht_rss_advice_text(parts);
    if (advice)
        putc('\n', out);
    for (size_t length; advice && *advice; advice += length + (advice[length] != '\0'))
        ht_print(out, HT_GOOD, "%.*s\n", (int)(length = strcspn(advice, "\n")), advice);
    bool advised = is_about_mappings(parts->advice);
    uint64_t mapped = parts->bytes[HT_RSS_MAPPED];
    if (parts->mapped_sites.count && (advised || (mapped && !ht_rss_is_negligible(parts, mapped))))
        print_mapped_sites(out, namer, &parts->mapped_sites,
                           parts->located ? "memory" : "memory, when most was mapped", parts->located, top);
    if (parts->shared_sites.count && parts->advice == HT_ADVISE_SHARED_MEMORY)
        print_mapped_sites(out, namer, &parts->shared_sites, "shared memory, as at the end", false, top);
}

void ht_json_rss_parts(ht_json *json, ht_namer *namer, const ht_rss_parts *parts)
{
    static const char *const keys[HT_RSS_PART_COUNT] = {"live_bytes",   "padding_bytes", "pinned_bytes",
                                                        "kept_bytes",   "mapped_bytes",  "stack_bytes",
                                                        "global_bytes", "file_bytes",    "unexplained_bytes"};
    if (!parts->known) {
        ht_json_null(json, "rss_parts");
        return;
    }
    ht_json_object(json, "rss_parts");
    ht_json_uint(json, "event", parts->event);
    ht_json_uint(json, "bytes", parts->rss_bytes);
    for (ht_rss_part part = 0; part < HT_RSS_PART_COUNT; part++)
        ht_json_uint_or_null(json, keys[part], is_measured(parts, part), parts->bytes[part]);
    ht_json_uint(json, "shared_bytes", parts->sample.shared_bytes);
    ht_json_uint(json, "huge_bytes", parts->sample.huge_bytes);
    ht_json_uint(json, "lazy_bytes", parts->sample.lazy_bytes);
    ht_json_uint(json, "swap_bytes", parts->sample.swap_bytes);
    ht_json_array(json, "mapped_sites");
    for (size_t i = 0; parts->located && i < parts->mapped_sites.count; i++)
        ht_json_stack_item(json, namer, parts->mapped_sites.items[i].stack, "bytes",
                           parts->mapped_sites.items[i].bytes);
    ht_json_end_array(json);
    ht_json_end_object(json);
}
