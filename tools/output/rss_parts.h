/* The split of RSS, and the advice on its largest part. */
#ifndef HT_OUTPUT_RSS_PARTS_H
#define HT_OUTPUT_RSS_PARTS_H

#include "tools/analysis/frag/rss_parts.h"
#include "tools/output/json.h"

/* `top` limits the sites of mappings; 0 lists all. */
void ht_print_rss_parts(FILE *out, ht_namer *namer, const ht_rss_parts *parts, size_t top);

/* A sentence or two, with a newline where a terminal needs one, or NULL if there is no advice. */
const char *ht_rss_advice_text(const ht_rss_parts *parts);

/* What would release the advice's bytes, such as "A pool of its own". */
const char *ht_pool_advice_text(const ht_pool_advice *advice);

/* A sentence on one kind of memory, such as huge pages, or NULL if that does not matter. The caller frees it.
 */
enum { HT_RSS_REMARKS = 6 };
char *ht_rss_remark(const ht_rss_parts *parts, size_t which);

/* The command worth running next, without "heaptrace" and the trace. The caller frees it. */
char *ht_rss_next_command(const ht_rss_parts *parts, const ht_catalog *catalog);

/* The member "rss_parts". */
void ht_json_rss_parts(ht_json *json, ht_namer *namer, const ht_rss_parts *parts);

#endif
