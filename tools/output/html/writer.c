#include "tools/output/html/writer.h"

#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/names.h"
#include "tools/support/hash.h"

enum { LONGEST_NAME = 600 };

typedef struct {
    uint64_t hash;
    char *text;
} name;

ht_page_writer ht_page_writer_to(FILE *out, const ht_page_data *page, ht_page_limits limits)
{
    limits.sites = (uint32_t)ht_min(limits.sites, page->sites.sites.count);
    limits.threads = (uint32_t)ht_min(limits.threads, page->report.summary.threads.count);
    limits.flame_nodes = (uint32_t)ht_min(limits.flame_nodes, page->flame.count);
    return (ht_page_writer){{.out = out, .compact = true}, page, limits, ht_map_of(sizeof(name))};
}

void ht_page_end_names(ht_page_writer *writer)
{
    ht_json_array(&writer->json, "names");
    for (uint32_t id = 0; id < writer->names.count; id++) {
        name *known = ht_map_record(&writer->names, id);
        ht_json_string(&writer->json, NULL, known->text);
        free(known->text);
    }
    ht_json_end_array(&writer->json);
    ht_map_clear(&writer->names);
}

static char *shortened(const char *text)
{
    size_t length = strnlen(text, LONGEST_NAME);
    while (length > 0 && (text[length] & 0xC0) == 0x80) /* inside a character */
        length--;
    return ht_format("%.*s%s", (int)length, text, text[length] ? "…" : "");
}

void ht_page_name(ht_page_writer *writer, const char *key, const char *text)
{
    text = text ? text : "";
    uint32_t id = ht_map_id(&writer->names, ht_hash_text(0, text, strlen(text)));
    name *known = ht_map_record(&writer->names, id);
    if (!known->text)
        known->text = shortened(text);
    ht_json_uint(&writer->json, key, id);
}

void ht_page_own_name(ht_page_writer *writer, const char *key, char *text)
{
    ht_page_name(writer, key, text);
    free(text);
}

void ht_page_site(ht_page_writer *writer, const char *key, uint32_t place)
{
    ht_json_int(&writer->json, key, place < writer->limits.sites ? (int64_t)place : -1);
}

void ht_page_figures(ht_page_writer *writer, const ht_figures *figures, unsigned measures)
{
    for (ht_measure measure = 0; measure < HT_MEASURE_COUNT; measure++)
        if (measures & HT_BIT(measure))
            ht_json_uint(&writer->json, ht_measures[measure].key, figures->of[measure].value);
    if (!writer->page->report.pass->sample_bytes)
        return;
    ht_json_object(&writer->json, "errors");
    for (ht_measure measure = 0; measure < HT_MEASURE_COUNT; measure++)
        if (measures & HT_BIT(measure))
            ht_json_uint(&writer->json, ht_measures[measure].key, ht_figure_error(figures->of[measure]));
    ht_json_end_object(&writer->json);
}
