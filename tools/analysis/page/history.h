/* Where the blocks lay, and who held them, at each point of a timeline. */
#ifndef HT_ANALYSIS_PAGE_HISTORY_H
#define HT_ANALYSIS_PAGE_HISTORY_H

#include "tools/analysis/page/heap_map.h"
#include "tools/analysis/page/site_index.h"
#include "tools/analysis/page/timeline.h"

enum { HT_HOLDERS = 8, HT_FEW_BLOCKS = 64 };

typedef struct {
    uint32_t owner;
    ht_figure live;
} ht_holder;

typedef struct {
    ht_amount live;
    ht_heap_figures figures;
    /* The site numbers and thread IDs with most live bytes; unused places have none. */
    ht_holder sites[HT_HOLDERS], threads[HT_HOLDERS];
    bool has_nodes; /* at most HT_FEW_BLOCKS are live */
    ht_nodes nodes;
} ht_heap_state;

typedef struct {
    HT_ARRAY(ht_heap_state) snapshots; /* one for each point, as are the maps' columns */
    ht_heap_map simulated;             /* neither has rows in a sampled trace */
    ht_heap_map real; /* of the timeline's address space; it has no rows if the addresses are not real */
} ht_history;

/* Takes one pass, which up to three observers share, as far as the last point. Release the result also after
 * a failure. */
bool ht_history_read(ht_pass *pass, const ht_timeline *timeline, const ht_site_index *sites,
                     ht_observers also, ht_history *history, ht_error *error);
void ht_history_release(ht_history *history);

#endif
