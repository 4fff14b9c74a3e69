#include "tools/output/html/page.h"

#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/names.h"
#include "tools/output/html/assets.h"
#include "tools/output/html/writer.h"
#include "tools/support/strings.h"

enum { MOST_DATA_BYTES = 4600000 };

static const ht_html_limits widest_limits = {
    .sites = 2000, .threads = 1000, .flame_nodes = 40000, .processes = 4000, .changes = HT_MOST_CHANGES};

/* The caller frees it. */
static char *data_within(const ht_html_data *page, const ht_listing *listing, ht_html_limits limits)
{
    char *data;
    size_t size;
    FILE *out = open_memstream(&data, &size);
    if (!out)
        ht_out_of_memory();
    ht_html_writer writer = ht_html_writer_to(out, page, limits);
    ht_json_object(&writer.json, NULL);
    ht_html_summary(&writer, listing);
    (page->report.pass->merge ? ht_html_run : ht_html_history)(&writer);
    ht_html_memory(&writer);
    ht_html_code(&writer);
    ht_html_ranges(&writer);
    ht_html_end_names(&writer);
    ht_json_end_object(&writer.json);
    if (ferror(out) || fclose(out) != 0)
        ht_out_of_memory();
    return data;
}

/* The size depends on names and stack depths, so it is found by trial. */
static char *data_that_fits(const ht_html_data *page, const ht_listing *listing)
{
    for (ht_html_limits limits = widest_limits;;) {
        char *data = data_within(page, listing, limits);
        if (strlen(data) <= MOST_DATA_BYTES || limits.sites == 1)
            return data;
        free(data);
        limits.sites = limits.sites * 2 / 3;
        limits.threads -= limits.threads / 4;
        limits.processes -= limits.processes / 4;
        limits.flame_nodes -= limits.flame_nodes / 3;
        limits.changes -= limits.changes / 3;
    }
}

/* Writes the template up to a mark, then the part in the mark's place. Returns the rest of the template. */
static const char *write_part(FILE *out, const char *template, const char *mark, const char *part)
{
    const char *at = strstr(template, mark);
    fwrite(template, 1, (size_t)(at - template), out);
    fputs(part, out);
    return at + strlen(mark);
}

void ht_html_write(FILE *out, const ht_html_data *page, const ht_listing *listing)
{
    char *data = data_that_fits(page, listing);
    const char *rest =
        write_part(out, (const char *)ht_html_template, "/* STYLE */", (const char *)ht_html_style);
    rest = write_part(out, rest, "/* DATA */", data);
    rest = write_part(out, rest, "/* SCRIPT */", (const char *)ht_html_script);
    fputs(rest, out);
    free(data);
}

enum { LONGEST_NAME = 600 };

typedef struct {
    uint64_t hash;
    char *text;
} name;

ht_html_writer ht_html_writer_to(FILE *out, const ht_html_data *page, ht_html_limits limits)
{
    limits.sites = (uint32_t)ht_min(limits.sites, page->sites.sites.count);
    limits.threads = (uint32_t)ht_min(limits.threads, page->report.summary.threads.count);
    limits.flame_nodes = (uint32_t)ht_min(limits.flame_nodes, page->flame.count);
    return (ht_html_writer){{.out = out, .compact = true}, page, limits, ht_map_of(sizeof(name))};
}

void ht_html_end_names(ht_html_writer *writer)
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

void ht_html_name(ht_html_writer *writer, const char *key, const char *text)
{
    text = text ? text : "";
    uint32_t id = ht_map_id(&writer->names, ht_hash_text(0, text, strlen(text)));
    name *known = ht_map_record(&writer->names, id);
    if (!known->text)
        known->text = shortened(text);
    ht_json_uint(&writer->json, key, id);
}

void ht_html_own_name(ht_html_writer *writer, const char *key, char *text)
{
    ht_html_name(writer, key, text);
    free(text);
}

void ht_html_site(ht_html_writer *writer, const char *key, uint32_t place)
{
    ht_json_int(&writer->json, key, place < writer->limits.sites ? (int64_t)place : -1);
}

void ht_html_figures(ht_html_writer *writer, const ht_figures *figures, unsigned measures)
{
    for (ht_measure measure = 0; measure < HT_MEASURE_COUNT; measure++)
        if (measures & HT_BIT(measure))
            ht_json_uint(&writer->json, ht_measures[measure].key, figures->of[measure].value);
    if (!writer->page->report.pass->sample_bytes)
        return;
    ht_json_object(&writer->json, "errors");
    for (ht_measure measure = 0; measure < HT_MEASURE_COUNT; measure++)
        if (measures & HT_BIT(measure))
            ht_json_uint(&writer->json, ht_measures[measure].key, ht_standard_error_of(figures->of[measure]));
    ht_json_end_object(&writer->json);
}
