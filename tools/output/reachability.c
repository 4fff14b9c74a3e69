#include "tools/output/reachability.h"

#include <stdlib.h>
#include <string.h>

#include "tools/output/report/ranking.h"
#include "tools/output/stack.h"
#include "tools/support/terminal.h"

enum { US_PER_MS = 1000 };

void ht_print_scan_totals(FILE *out, const ht_reachability *reachability)
{
    uint64_t lost_blocks = reachability->lost.blocks.value;
    if (lost_blocks)
        ht_print(out, HT_BAD, "%s lost in %s block%s, %s indirectly lost",
                 ht_bytes(reachability->lost.bytes.value).text, ht_count(lost_blocks).text,
                 ht_plural(lost_blocks), ht_bytes(reachability->indirect.bytes.value).text);
    else
        ht_print(out, reachability->indirect.blocks.value ? HT_BAD : HT_GOOD, "%s %s lost",
                 reachability->indirect.blocks.value ? ht_bytes(reachability->indirect.bytes.value).text
                                                     : "No",
                 reachability->indirect.blocks.value ? "indirectly" : "block is");
    ht_print(out, HT_PLAIN, ", %s reachable. ", ht_bytes(reachability->reachable.bytes.value).text);
    if (reachability->scans > 1)
        ht_print(out, HT_PLAIN, "The scans stopped %s processes for up to ",
                 ht_count(reachability->scans).text);
    else
        ht_print(out, HT_PLAIN, "The scan stopped the program for ");
    ht_print(out, HT_PLAIN, "%.1f ms.\n", (double)reachability->stopped_us / US_PER_MS);
    char *apart = ht_set_apart_text(
        &(ht_leaks){.runtime = reachability->runtime, .suppressed = reachability->suppressed});
    if (*apart)
        ht_print(out, HT_DIM, "Not counted as lost: %s\n", apart);
    free(apart);
}

void ht_print_lost(FILE *out, const ht_reachability *reachability, ht_namer *namer, size_t top)
{
    size_t shown = ht_print_list_heading(out, "Lost", reachability->lost_sites.count, top);
    if (!shown)
        return;
    ht_table *table = ht_table_create(">lost|>indirect|>blocks|<site");
    for (size_t i = 0; i < shown; i++) {
        const ht_lost_site *row = &reachability->lost_sites.items[i];
        HT_CELLS(table, row->lost.blocks.value ? ht_bytes(row->lost.bytes.value).text : "",
                 row->indirect.blocks.value ? ht_bytes(row->indirect.bytes.value).text : "",
                 ht_count(row->lost.blocks.value + row->indirect.blocks.value).text);
        ht_table_take_cell(table, ht_site_and_callers_text(namer, row->stack));
        ht_add_source_rows(table, namer, ht_namer_site(namer, row->stack));
    }
    ht_table_finish(table, out);
}

static char *way_text(ht_namer *namer, const ht_holders *way)
{
    char *text = ht_copy(way->root), *last = ht_copy("");
    for (size_t i = 0; i < way->count; i++) {
        char *site = way->stacks[i] == HT_HOLDERS_CUT ? ht_copy("...") : ht_site_text(namer, way->stacks[i]);
        char *longer = strcmp(site, last) == 0 ? ht_copy(text) : ht_format("%s > %s", text, site);
        free(text);
        free(last);
        text = longer;
        last = site;
    }
    free(last);
    return text;
}

char *ht_holders_text(ht_namer *namer, const ht_scanned_stack *stack)
{
    if (!stack->held_by.root || ht_blocks_lost(stack) > stack->reachable.blocks.value)
        return ht_copy(ht_blocks_lost(stack) ? "lost" : "set apart");
    char *way = way_text(namer, &stack->held_by);
    char *other = stack->also_held_by.root ? way_text(namer, &stack->also_held_by) : NULL;
    char *text = other ? ht_format("held by %s, or by %s", way, other) : ht_format("held by %s", way);
    free(way);
    free(other);
    return text;
}

static void json_way(ht_json *json, const char *key, ht_namer *namer, const ht_holders *way)
{
    ht_json_array(json, key);
    for (size_t step = 0; way->root && step <= way->count; step++) {
        ht_json_object(json, NULL);
        if (step == 0)
            ht_json_string(json, "root", way->root);
        else if (way->stacks[step - 1] == HT_HOLDERS_CUT)
            ht_json_bool(json, "cut", true);
        else
            ht_json_stack(json, namer, way->stacks[step - 1]);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

void ht_json_scan_totals(ht_json *json, const ht_reachability *reachability)
{
    bool scanned = reachability->scans > 0;
    ht_json_bool(json, "scanned", scanned);
    if (scanned)
        ht_json_real(json, "stopped_ms", (double)reachability->stopped_us / US_PER_MS);
    else
        ht_json_null(json, "stopped_ms");
    ht_json_uint_or_null(json, "lost_bytes", scanned, reachability->lost.bytes.value);
    ht_json_uint_or_null(json, "indirect_bytes", scanned, reachability->indirect.bytes.value);
    ht_json_uint_or_null(json, "reachable_bytes", scanned, reachability->reachable.bytes.value);
}

void ht_json_scanned_stack(ht_json *json, const ht_reachability *reachability, ht_namer *namer,
                           uint32_t stack)
{
    static const ht_scanned_stack without_blocks;
    const ht_scanned_stack *found = ht_reachability_find(reachability, stack);
    found = found ? found : &without_blocks;
    ht_json_uint_or_null(json, "lost_bytes", reachability->scans, found->lost.bytes.value);
    ht_json_uint_or_null(json, "indirect_bytes", reachability->scans, found->indirect.bytes.value);
    json_way(json, "held_by", namer, &found->held_by);
    json_way(json, "also_held_by", namer, &found->also_held_by);
}
