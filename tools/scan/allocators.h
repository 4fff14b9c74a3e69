/* Which memory is the allocator's. That is no root: freed blocks and the allocator's tables are full of
 * pointers that the program does not have. When in doubt, memory counts as the program's, so that a block is
 * sooner missed than wrongly called lost. */
#ifndef HT_SCAN_ALLOCATORS_H
#define HT_SCAN_ALLOCATORS_H

#include "tools/scan/blocks.h"
#include "tools/scan/capture.h"

/* Release the `items` with free. */
typedef struct {
    ht_areas glibc_heaps;
    ht_area replacement; /* the module of another allocator that we know */
    /* Pages among another allocator's that never held a block. They are its tables, or a mapping of the
     * program's that the kernel has joined to its own; so they are roots only if the program points to them.
     */
    ht_areas unclaimed;
    uint64_t doubts; /* as in ht_scan */
} ht_heap_memory;

/* Both add to `no_roots`. The first reads the process, which is stopped. */
void ht_exclude_allocator_tables(ht_capture *capture);
ht_heap_memory ht_exclude_freed_memory(ht_capture *capture, const ht_blocks *blocks);

/* Whether the word at `address` is only the allocator's bookkeeping. Its value points into `block`, or if
 * that is NULL into unclaimed memory. */
bool ht_is_allocators_pointer(const ht_capture *capture, const ht_heap_memory *heap, uint64_t address,
                              uint64_t value, const ht_scanned_block *block);

#endif
