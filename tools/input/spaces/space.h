/* One space's live blocks and figures. It is lighter than a ledger, since a program may have many pools and
 * reset them often. */
#ifndef HT_INPUT_SPACE_H
#define HT_INPUT_SPACE_H

#include "core/calls/call.h"
#include "tools/support/memory_facts.h"

typedef HT_ARRAY(ht_call) ht_call_queue;

/* What all the spaces of a trace share. */
typedef struct {
    ht_map places; /* of each live block in its space's array */
    ht_map stacks; /* each space's bytes for each stack */
    bool keeps_levels;
} ht_space_tables;

/* Fill in the first four; the rest starts as zeroes. */
typedef struct {
    char *name; /* its own */
    ht_space_tables *tables;
    uint32_t id;
    ht_call_queue *queue; /* gets each call, unless it is NULL */

    HT_ARRAY(ht_block) blocks; /* in no order */
    uint64_t live_bytes, peak_bytes;
    uint64_t peaks; /* how often the peak has risen */
    ht_levels levels;
    bool used;
} ht_space;

ht_space_tables ht_space_tables_empty(bool keeps_levels);
void ht_space_tables_release(ht_space_tables *tables);
void ht_space_release(ht_space *space);

/* O(1) expected. A call means what it does to a ledger. */
void ht_space_apply(ht_space *space, const ht_call *call);

/* NULL if no block is live there. Good until the next call is applied. */
const ht_block *ht_space_block(const ht_space *space, uint64_t address);

/* Those of the spaces that have been used, in order. The spaces' ids are their places in the array. */
ht_space_list ht_space_figures_of(ht_space *const spaces[], size_t count);

#endif
