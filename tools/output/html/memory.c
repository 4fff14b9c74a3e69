/* The process's memory beyond the blocks that the page is about: RSS, and the other spaces. */
#include "tools/output/html/writer.h"

#include "tools/output/rss_parts.h"
#include "tools/output/stack.h"
#include "tools/support/terminal.h"

enum { MOST_MAPPING_SITES = 50, CALLERS_WIDTH = 200 };

static void write_holding(ht_html_writer *writer, const char *key, ht_stack_bytes holding)
{
    ht_namer *namer = writer->page->report.pass->namer;
    ht_json_object(&writer->json, key);
    ht_html_own_name(writer, "title", ht_site_text(namer, holding.stack));
    ht_html_own_name(writer, "callers", ht_callers_text(namer, holding.stack, CALLERS_WIDTH));
    ht_json_uint(&writer->json, "bytes", holding.bytes);
    ht_json_end_object(&writer->json);
}

static void write_other_spaces(ht_html_writer *writer, const ht_other_spaces *others)
{
    ht_json *json = &writer->json;
    ht_json_uint(json, "more_spaces", others->more);
    ht_json_array(json, "other_spaces");
    for (size_t i = 0; i < others->count; i++) {
        ht_json_object(json, NULL);
        ht_html_own_name(writer, "word", ht_shell_word(others->items[i].figures->name));
        ht_json_uint(json, "peak_bytes", others->items[i].figures->peak_bytes);
        if (others->items[i].site.bytes)
            write_holding(writer, "site", others->items[i].site);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

static void write_parts(ht_json *json, const ht_rss_parts *rss)
{
    ht_json_array(json, "parts");
    for (ht_rss_part part = 0; part < HT_RSS_PART_COUNT; part++) {
        bool is_rest = part == HT_RSS_UNEXPLAINED && !rss->located;
        if (!rss->bytes[part])
            continue;
        ht_json_object(json, NULL);
        ht_json_string(json, "name", is_rest ? "the rest" : ht_rss_part_name(part));
        ht_json_string(json, "meaning", ht_rss_part_meaning(rss, part));
        ht_json_uint(json, "bytes", rss->bytes[part]);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

static void write_rss(ht_html_writer *writer, const ht_rss_parts *rss)
{
    ht_json *json = &writer->json;
    ht_json_object(json, "rss");
    ht_json_uint(json, "event", rss->event);
    ht_json_uint(json, "bytes", rss->rss_bytes);
    ht_json_bool(json, "located", rss->located);
    ht_json_uint(json, "spike_bytes", rss->spike_bytes);
    ht_json_uint(json, "excess_bytes", rss->located ? 0 : rss->excess_bytes);
    ht_json_array(json, "remarks");
    for (size_t which = 0; which < HT_RSS_REMARKS; which++)
        ht_html_own_name(writer, NULL, ht_rss_remark(rss, which));
    ht_json_end_array(json);
    write_parts(json, rss);
    ht_json_array(json, "mapping_sites");
    for (size_t i = 0; i < ht_min(rss->mapped_sites.count, MOST_MAPPING_SITES); i++)
        write_holding(writer, NULL, rss->mapped_sites.items[i]);
    ht_json_end_array(json);
    ht_json_end_object(json);
}

void ht_html_memory(ht_html_writer *writer)
{
    const ht_html_data *page = writer->page;
    const ht_catalog *catalog = page->report.pass->catalog;
    ht_json *json = &writer->json;
    ht_json_string(json, "space", catalog->space);
    ht_json_uint(json, "peak_rss", catalog->peak_rss);
    ht_json_uint(json, "peak_pss", catalog->peak_pss);
    ht_json_uint(json, "malloc_peak_bytes", catalog->spaces.count ? catalog->spaces.items[0].peak_bytes : 0);
    write_other_spaces(writer, &page->report.other_spaces);
    if (page->rss.known)
        write_rss(writer, &page->rss);
    else
        ht_json_null(json, "rss");
}
