/* What the parts of the page's data share. script/types.js describes what they write. */
#ifndef HT_OUTPUT_HTML_WRITER_H
#define HT_OUTPUT_HTML_WRITER_H

#include "tools/analysis/page/page_data.h"
#include "tools/output/json.h"

/* How many of each the page lists. A map's cell has room for 4,095 sites and as many threads. */
typedef struct {
    uint32_t sites;
    uint32_t threads;
    uint32_t flame_nodes;
    uint32_t processes;
    uint32_t changes; /* records of each kind of owner, for the ranges */
} ht_html_limits;

typedef struct {
    ht_json json;
    const ht_html_data *page;
    ht_html_limits limits; /* no more than there are */
    ht_map names;
} ht_html_writer;

ht_html_writer ht_html_writer_to(FILE *out, const ht_html_data *page, ht_html_limits limits);

/* The parts of the data. The history takes less than 4 MB, whatever the limits. */
void ht_html_summary(ht_html_writer *writer, const ht_listing *listing);
void ht_html_history(ht_html_writer *writer); /* for one trace */
void ht_html_run(ht_html_writer *writer);     /* for a run */
void ht_html_memory(ht_html_writer *writer);
void ht_html_code(ht_html_writer *writer);
void ht_html_ranges(ht_html_writer *writer);

/* Writes the member "names", which comes last, and releases the writer's memory. */
void ht_html_end_names(ht_html_writer *writer);

/* Writes the index of a text among the names. A very long one loses its end, and NULL is empty. */
void ht_html_name(ht_html_writer *writer, const char *key, const char *text);

/* Likewise, and frees the text. */
void ht_html_own_name(ht_html_writer *writer, const char *key, char *text);

/* A set of measures under their keys. For a sampled trace, the member "errors" has their standard errors. */
void ht_html_figures(ht_html_writer *writer, const ht_figures *figures, unsigned measures);

/* Writes a site's place in the page's list, or -1 if it is not listed. */
void ht_html_site(ht_html_writer *writer, const char *key, uint32_t place);

#endif
