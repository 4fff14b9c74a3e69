/* What a summary says of memory besides the space that it is about. */
#ifndef HT_OUTPUT_SPACES_H
#define HT_OUTPUT_SPACES_H

#include "tools/analysis/spaces.h"
#include "tools/output/json.h"
#include "tools/output/table.h"

/* Adds to a table of a title, a size and a remark: the peak RSS if it is known, then the other spaces. These
 * are of the whole trace. */
void ht_add_memory_rows(ht_table *table, const ht_pass *pass, const ht_other_spaces *others);

/* The members "peak_rss", "peak_pss" and "spaces". */
void ht_json_memory(ht_json *json, const ht_catalog *catalog);

#endif
