#include "tools/output/frag.h"

#include <inttypes.h>
#include <stdlib.h>

#include "core/base/units.h"
#include "tools/output/table.h"
#include "tools/support/sort.h"
#include "tools/support/terminal.h"

enum { CALLERS_WIDTH = 76, LEAST_ROW_PARTS = 1000 };

static double percent(uint64_t part, uint64_t whole)
{
    return whole ? 100 * (double)part / (double)whole : 0;
}

static void part_row(ht_table *table, ht_rss_part part, uint64_t bytes, uint64_t whole)
{
    HT_CELLS(table, ht_rss_part_name(part), ht_bytes(bytes).text, ht_share_label(bytes, whole).text,
             ht_rss_part_meaning(&(ht_rss_parts){0}, part));
}

static void print_pages(FILE *out, const ht_page_use *use)
{
    ht_print(out, HT_PLAIN, "The pages with a live byte come to %s:\n", ht_bytes(use->page_bytes).text);
    ht_table *table = ht_table_create("<|>|>|<");
    part_row(table, HT_RSS_LIVE, use->live_bytes, use->page_bytes);
    part_row(table, HT_RSS_PADDING, use->padding_bytes, use->page_bytes);
    part_row(table, HT_RSS_PINNED, use->pinned_bytes, use->page_bytes);
    ht_table_finish(table, out);
}

static void print_site(FILE *out, ht_style style, ht_namer *namer, uint32_t stack)
{
    char *text = ht_site_text(namer, stack);
    ht_print(out, style, "%s", text);
    free(text);
}

static void print_single_finding(FILE *out, ht_namer *namer, const ht_pinning_site *site)
{
    print_site(out, HT_BOLD, namer, site->stack);
    ht_print(out, HT_PLAIN, " holds %s that pin %s.\n", ht_bytes(site->live_bytes).text,
             ht_bytes(site->pinned_bytes).text);
    char *callers = ht_callers_text(namer, site->stack, CALLERS_WIDTH);
    if (*callers)
        ht_print(out, HT_DIM, "  %s\n", callers);
    free(callers);
    double share = percent(site->previous_bytes, site->pinned_bytes);
    if (share >= 10) {
        if (share >= 80)
            ht_print(out, HT_PLAIN, "  The space between was last used by ");
        else
            ht_print(out, HT_PLAIN, "  Of the space between, %.0f%% was last used by ", share);
        if (site->previous_is_self)
            ht_print(out, HT_PLAIN, "its own blocks");
        else
            print_site(out, HT_ACCENT, namer, site->previous_stack);
        ht_print(out, HT_PLAIN, ".\n");
    }
}

static void print_group_finding(FILE *out, ht_namer *namer, const ht_frag *frag,
                                const ht_pool_advice *finding)
{
    ht_print(out, HT_PLAIN, "%zu sites share their pages, and hold %s that pin %s:\n", finding->site_count,
             ht_bytes(finding->live_bytes).text, ht_bytes(finding->pinned_bytes).text);
    for (size_t i = 0; i < finding->site_count; i++) {
        fputs("    ", out);
        print_site(out, HT_BOLD, namer, frag->sites.items[finding->first_site + i].stack);
        fputc('\n', out);
    }
}

static void print_findings(FILE *out, ht_namer *namer, const ht_frag *frag)
{
    for (size_t i = 0; i < frag->findings.count; i++) {
        const ht_pool_advice *finding = &frag->findings.items[i];
        fputc('\n', out);
        if (!ht_frag_has_stacks(frag)) {
            ht_print(out, HT_PLAIN,
                     "%s of live blocks pin %s; packed together they would release %s.\n"
                     "The input has no stacks, so it cannot say which sites they come from.\n",
                     ht_bytes(finding->live_bytes).text, ht_bytes(finding->pinned_bytes).text,
                     ht_bytes(finding->releasable_bytes).text);
            continue;
        }
        if (finding->site_count == 1)
            print_single_finding(out, namer, &frag->sites.items[finding->first_site]);
        else
            print_group_finding(out, namer, frag, finding);
        ht_print(out, HT_GOOD, "  %s would release %s.\n", ht_pool_advice_text(finding),
                 ht_bytes(finding->releasable_bytes).text);
    }
    if (!frag->use.live_bytes)
        ht_print(out, HT_PLAIN, "\nNo byte is live at this moment, so no page is pinned.\n");
    else if (frag->verdict == HT_FRAG_SLIGHT)
        ht_print(out, HT_GOOD, "\nToo little is pinned to matter, and no site is to blame.\n");
    else if (frag->verdict == HT_FRAG_DENSE)
        ht_print(out, HT_GOOD,
                 "\nThe heap is densely packed: too little is pinned to matter, and no site is to blame.\n");
    else if (frag->verdict == HT_FRAG_SPREAD && !frag->in_shutdown && ht_frag_has_stacks(frag))
        ht_print(out, HT_PLAIN,
                 "\nNo site stands out: a pool for one, or for a few, would release little.\n");
}

static void print_remarks(FILE *out, const ht_frag *frag)
{
    if (ht_frag_matters(frag) && frag->never_used_bytes > frag->use.pinned_bytes / 2)
        ht_print(
            out, HT_PLAIN,
            "\nNo block ever used %.0f%% of the pinned bytes. That points to the allocator's size classes\n"
            "or to alignment, rather than to holes that frees left.\n",
            percent(frag->never_used_bytes, frag->use.pinned_bytes));
}

static void print_omitted(FILE *out, size_t count)
{
    if (count)
        ht_print(out, HT_DIM, "  and %s more; --top 0 lists all\n", ht_count(count).text);
}

/* Unless all are asked for, sites with under a thousandth are left out. */
static bool earns_row(const ht_frag *frag, size_t row, uint64_t bytes, size_t top)
{
    return !top || (row < top && (row == 0 || bytes >= frag->use.pinned_bytes / LEAST_ROW_PARTS));
}

static void print_pinning(FILE *out, ht_namer *namer, const ht_frag *frag, size_t top)
{
    size_t count = 0;
    while (count < frag->sites.count && frag->sites.items[count].pinned_bytes)
        count++;
    ht_print(out, HT_BOLD, "\nSites that pin pages\n");
    ht_table *table = ht_table_create(">pinned|>releasable|>live|>blocks|<site");
    size_t rows = 0;
    for (; rows < count && earns_row(frag, rows, frag->sites.items[rows].pinned_bytes, top); rows++) {
        const ht_pinning_site *site = &frag->sites.items[rows];
        HT_CELLS(table, ht_bytes(site->pinned_bytes).text, ht_bytes(site->releasable_bytes).text,
                 ht_bytes(site->live_bytes).text, ht_count(site->live_blocks).text);
        ht_table_take_cell(table, ht_site_text(namer, site->stack));
    }
    ht_table_finish(table, out);
    print_omitted(out, count - rows);
}

static void print_hole_sites(FILE *out, ht_namer *namer, const ht_frag *frag, size_t top)
{
    ht_print(out, HT_BOLD, "\nSites that left the holes\n");
    ht_table *table = ht_table_create(">holes|>share|<site");
    size_t rows = 0;
    for (;
         rows < frag->hole_sites.count && earns_row(frag, rows, frag->hole_sites.items[rows].hole_bytes, top);
         rows++) {
        const ht_hole_site *site = &frag->hole_sites.items[rows];
        HT_CELLS(table, ht_bytes(site->hole_bytes).text);
        ht_table_cell(table, "%.0f%%", percent(site->hole_bytes, frag->use.pinned_bytes));
        ht_table_take_cell(table, ht_site_text(namer, site->stack));
    }
    ht_table_finish(table, out);
    print_omitted(out, frag->hole_sites.count - rows);
}

static void print_heading(FILE *out, const ht_pass *pass, uint64_t event, const char *when)
{
    ht_print(out, HT_BOLD, "%s%s%s: after event %s of %s%s\n\n", pass->name,
             pass->catalog->space ? ", space " : "", pass->catalog->space ? pass->catalog->space : "",
             ht_count(event).text, ht_count(pass->whole.events).text, when);
}

static void print_pins(FILE *out, ht_namer *namer, const ht_frag *frag, bool with_sites, size_t top)
{
    print_findings(out, namer, frag);
    print_remarks(out, frag);
    if (!with_sites || frag->verdict == HT_FRAG_DENSE || !ht_frag_has_stacks(frag))
        return;
    print_pinning(out, namer, frag, top);
    if (frag->hole_sites.count)
        print_hole_sites(out, namer, frag, top);
}

/* What follows the split of the highest RSS, when most was pinned at another time. */
static void print_other_moment(FILE *out, const ht_pass *pass, const ht_frag *frag, size_t top)
{
    ht_label pinned = ht_bytes(frag->use.pinned_bytes), event = ht_count(frag->event);
    if (!ht_frag_matters(frag)) {
        ht_print(out, HT_PLAIN, "\n%s: at most %s was pinned%s.\n",
                 frag->verdict == HT_FRAG_DENSE ? "The heap is densely packed"
                                                : "Pinning does not matter here",
                 pinned.text, frag->before_shutdown ? " before the shutdown" : "");
    } else if (frag->in_shutdown) {
        ht_print(out, HT_PLAIN,
                 "\nThe pinned bytes peaked at %s while the program was freeing its data on the way out.\n"
                 "That may not matter; --at %" PRIu64 " shows it.\n",
                 pinned.text, frag->event);
    } else {
        ht_print(out, HT_BOLD, "\nAfter event %s most bytes were pinned: %s\n", event.text, pinned.text);
        print_pins(out, pass->namer, frag, true, top);
    }
}

void ht_print_frag(FILE *out, const ht_pass *pass, const ht_frag *frag, const ht_rss_parts *parts, size_t top)
{
    ht_moment_kind kind = pass->selection.at.kind;
    print_heading(out, pass, parts->at_peak ? parts->event : frag->event,
                  parts->at_peak          ? ", when RSS was highest"
                  : frag->before_shutdown ? ", when most bytes were pinned before the shutdown"
                  : kind == HT_NO_MOMENT  ? ", when most bytes were pinned"
                  : kind == HT_AT_PEAK    ? ", when most bytes were live"
                  : kind == HT_AT_END     ? ", at the end"
                                          : "");
    if (frag->in_shutdown && !parts->at_peak)
        ht_print(out, HT_PLAIN,
                 "The program was freeing its data on the way out, so this moment may not matter.\n"
                 "--at peak shows the heap when it held %s.\n\n",
                 ht_bytes(pass->whole.peak_bytes).text);
    if (parts->known)
        ht_print_rss_parts(out, pass->namer, parts, top);
    else
        print_pages(out, &frag->use);
    if (parts->at_peak)
        print_other_moment(out, pass, frag, top);
    else
        print_pins(out, pass->namer, frag, !top || !ht_rss_is_negligible(parts, frag->use.pinned_bytes), top);
}

static void json_rss(ht_json *json, const ht_rss_split *rss)
{
    if (!rss->sampled) {
        ht_json_null(json, "rss");
        return;
    }
    ht_json_object(json, "rss");
    ht_json_uint(json, "event", rss->event);
    ht_json_uint(json, "bytes", rss->rss_bytes);
    ht_json_uint(json, "file_bytes", rss->file_bytes);
    ht_json_uint(json, "other_bytes", rss->other_bytes);
    ht_json_uint(json, "absent_bytes", rss->absent_bytes);
    ht_json_end_object(json);
}

static void json_findings(ht_json *json, const ht_frag *frag)
{
    ht_json_array(json, "findings");
    for (size_t i = 0; i < frag->findings.count; i++) {
        const ht_pool_advice *finding = &frag->findings.items[i];
        ht_json_object(json, NULL);
        ht_json_array(json, "sites");
        for (size_t site = 0; site < finding->site_count; site++)
            ht_json_uint(json, NULL, finding->first_site + site);
        ht_json_end_array(json);
        ht_json_uint(json, "releasable_bytes", finding->releasable_bytes);
        ht_json_bool(json, "own_holes", finding->own_holes);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

void ht_json_frag(ht_json *json, ht_namer *namer, const ht_frag *frag, const ht_rss_parts *parts, size_t top)
{
    ht_json_uint(json, "event", frag->event);
    ht_json_uint(json, "live_bytes", frag->use.live_bytes);
    ht_json_uint(json, "page_bytes", frag->use.page_bytes);
    ht_json_uint(json, "padding_bytes", frag->use.padding_bytes);
    ht_json_uint(json, "pinned_bytes", frag->use.pinned_bytes);
    json_rss(json, &frag->rss);
    ht_json_rss_parts(json, namer, parts);
    json_findings(json, frag);
    ht_json_array(json, "sites");
    for (size_t i = 0; i < ht_shown(frag->sites.count, top); i++) {
        const ht_pinning_site *site = &frag->sites.items[i];
        ht_json_object(json, NULL);
        ht_json_stack(json, namer, site->stack);
        ht_json_uint(json, "live_bytes", site->live_bytes);
        ht_json_uint(json, "pinned_bytes", site->pinned_bytes);
        ht_json_uint(json, "releasable_bytes", site->releasable_bytes);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
    ht_json_bool(json, "more_sites", top && top < ht_max(frag->sites.count, frag->hole_sites.count));
    ht_json_array(json, "hole_sites");
    for (size_t i = 0; i < ht_shown(frag->hole_sites.count, top); i++)
        ht_json_stack_item(json, namer, frag->hole_sites.items[i].stack, "hole_bytes",
                           frag->hole_sites.items[i].hole_bytes);
    ht_json_end_array(json);
}
