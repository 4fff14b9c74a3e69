#include "tools/output/html/page.h"

#include <stdlib.h>
#include <string.h>

#include "tools/output/html/assets.h"
#include "tools/output/html/writer.h"

enum { MOST_DATA_BYTES = 4600000 };

static const ht_page_limits widest_limits = {
    .sites = 2000, .threads = 1000, .flame_nodes = 40000, .processes = 4000, .changes = HT_MOST_CHANGES};

/* The caller frees it. */
static char *data_within(const ht_page_data *page, const ht_listing *listing, ht_page_limits limits)
{
    char *data;
    size_t size;
    FILE *out = open_memstream(&data, &size);
    if (!out)
        ht_out_of_memory();
    ht_page_writer writer = ht_page_writer_to(out, page, limits);
    ht_json_object(&writer.json, NULL);
    ht_page_summary(&writer, listing);
    (page->report.pass->merge ? ht_page_run : ht_page_history)(&writer);
    ht_page_memory(&writer);
    ht_page_code(&writer);
    ht_page_ranges(&writer);
    ht_page_end_names(&writer);
    ht_json_end_object(&writer.json);
    if (ferror(out) || fclose(out) != 0)
        ht_out_of_memory();
    return data;
}

/* The size depends on names and stack depths, so it is found by trial. */
static char *data_that_fits(const ht_page_data *page, const ht_listing *listing)
{
    for (ht_page_limits limits = widest_limits;;) {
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

void ht_page_write(FILE *out, const ht_page_data *page, const ht_listing *listing)
{
    char *data = data_that_fits(page, listing);
    const char *rest =
        write_part(out, (const char *)ht_page_html, "/* STYLE */", (const char *)ht_page_style);
    rest = write_part(out, rest, "/* DATA */", data);
    rest = write_part(out, rest, "/* SCRIPT */", (const char *)ht_page_script);
    fputs(rest, out);
    free(data);
}
