#include "tools/output/spaces.h"

#include <stdlib.h>

#include "core/base/units.h"
#include "tools/output/stack.h"
#include "tools/support/terminal.h"

static void add_rss_row(ht_table *table, const ht_pass *pass)
{
    const ht_catalog *catalog = pass->catalog;
    uint64_t peak_bytes = catalog->spaces.items[0].peak_bytes;
    uint64_t resident = catalog->peak_pss ? catalog->peak_pss : catalog->peak_rss;
    ht_table_cell(table, resident < catalog->peak_rss ? "Peak PSS" : "Peak RSS");
    ht_table_cell(table, "%s", ht_bytes(resident).text);
    const char *whose = !pass->merge ? (pass->narrowed ? "of the whole trace; " : "")
                        : catalog->peak_pss
                            ? "of all processes, counting shared pages once; "
                            : "of all processes, counting shared pages once for each process; ";
    if (catalog->process.attached || (catalog->process.forked && !pass->merge))
        ht_table_cell(table, "%swith the memory that it had before the trace began", whose);
    else if (peak_bytes > resident)
        ht_table_cell(table, "%sless than malloc's peak, part of which was not in memory", whose);
    else
        ht_table_cell(table, "%smalloc's peak is %s of that", whose,
                      ht_share_label(peak_bytes, resident).text);
}

static void add_space_row(ht_table *table, ht_namer *namer, const ht_other_space *space)
{
    char *name = ht_shell_word(space->figures->name);
    ht_table_cell(table, "--space %s", name);
    ht_table_cell(table, "%s", ht_bytes(space->figures->peak_bytes).text);
    if (space->site.bytes) {
        char *site = ht_site_text(namer, space->site.stack);
        ht_table_cell(
            table, "at its peak, %s from %s",
            space->site.bytes == space->figures->peak_bytes ? "all" : ht_bytes(space->site.bytes).text, site);
        free(site);
    } else {
        ht_table_cell(table, "at its peak");
    }
    free(name);
}

void ht_add_memory_rows(ht_table *table, const ht_pass *pass, const ht_other_spaces *others)
{
    if (pass->catalog->peak_rss)
        add_rss_row(table, pass);
    for (size_t i = 0; i < others->count; i++)
        add_space_row(table, pass->namer, &others->items[i]);
    if (others->more) {
        ht_table_cell(table, "More spaces");
        ht_table_cell(table, "%s", ht_count(others->more).text);
        ht_table_cell(table, "--json lists them all");
    }
}

void ht_json_memory(ht_json *json, const ht_catalog *catalog)
{
    ht_json_uint_or_null(json, "peak_rss", catalog->peak_rss, catalog->peak_rss);
    ht_json_uint_or_null(json, "peak_pss", catalog->peak_pss, catalog->peak_pss);
    ht_json_array(json, "spaces");
    for (size_t i = 0; i < catalog->spaces.count; i++) {
        const ht_space_figures *space = &catalog->spaces.items[i];
        ht_json_object(json, NULL);
        ht_json_string(json, "name", space->name);
        ht_json_uint(json, "peak_bytes", space->peak_bytes);
        ht_json_uint(json, "live_bytes", space->live_bytes);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}
