/* Merges the sites of single stacks, as ht_tally_stacks gives them. The caller frees `items` of each result.
 */
#ifndef HT_SITES_GROUPS_H
#define HT_SITES_GROUPS_H

#include "tools/analysis/sites/namer.h"
#include "tools/analysis/sites/site.h"

/* One site for each ht_namer_key, ranked. Stacks that have nothing by this measure are not even named. */
ht_sites ht_sites_group(const ht_sites *stacks, ht_namer *namer, ht_group_by group_by, ht_measure measure);

/* One site for each ht_namer_key within each of `sites`, which is a set of keys by HT_SAME_SITE. */
ht_sites ht_sites_paths(const ht_sites *stacks, const ht_map *sites, ht_namer *namer, ht_group_by group_by,
                        ht_measure measure);

/* The stacks that have something by this measure, not merged but sorted by their ht_namer_key. */
ht_sites ht_sites_index(const ht_sites *stacks, ht_namer *namer, ht_group_by group_by, ht_measure measure);

/* The part of an index that has this key. It borrows the index's items, so do not free it. */
ht_sites ht_sites_with_key(const ht_sites *index, uint64_t key);

/* One site for each ht_namer_key, of all stacks, in order of first use. */
ht_sites ht_sites_merge(const ht_sites *stacks, ht_namer *namer, ht_group_by group_by, ht_measure measure);

/* The first `top` (0: all) stacks that differ as resolved, ranked. Looks up lines only for those that
 * may be among them. */
ht_sites ht_sites_distinct(const ht_sites *stacks, ht_namer *namer, ht_measure measure, size_t top);

#endif
