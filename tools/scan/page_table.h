/* Tells which pages of the process are in use, without touching them. */
#ifndef HT_SCAN_PAGE_TABLE_H
#define HT_SCAN_PAGE_TABLE_H

#include "tools/scan/target.h"
#include "tools/support/smaps.h"

enum { HT_SNAPSHOT_PAGE = 4096 };

typedef struct {
    const ht_target *target;
    FILE *pagemap;
    ht_vmas details; /* read only when they are needed */
} ht_page_table;

bool ht_page_table_open(ht_page_table *table, const ht_target *target, ht_error *error);
void ht_page_table_close(ht_page_table *table);

/* Adds the pages of `area`, a part of the mapping, that are resident or swapped out and may have been
 * written. From Linux 6.7 on, address space that is only reserved costs no time. False if the process has
 * ended. */
bool ht_page_table_find(ht_page_table *table, const ht_target_mapping *mapping, ht_area area, ht_areas *used);

/* Whether mprotect could make the mapping writable, so that it may once have been. */
bool ht_page_table_may_write(ht_page_table *table, const ht_target_mapping *mapping);

#endif
