/* Tells glibc's parts of the memory below the program break from those that the program took with sbrk. It
 * follows the chain of glibc's chunks through the pages as they are copied. */
#ifndef HT_SCAN_BRK_H
#define HT_SCAN_BRK_H

#include "core/calls/ledger.h"
#include "tools/scan/page_table.h"

typedef struct {
    const ht_ledger *ledger;
    ht_area area;
    uint64_t next;      /* the chunk whose header comes next; 0 while the chain is broken */
    uint64_t last_size; /* of the chunk before it */
    ht_areas chains;    /* the result, merged; release `items` with free */
} ht_brk_walk;

ht_brk_walk ht_brk_walk_of(const ht_target *target, const ht_ledger *ledger);

/* Give it the pages in rising order. Those outside its area are passed over. */
void ht_brk_walk_page(ht_brk_walk *walk, uint64_t address, const uint64_t words[]);

#endif
