/* What the scans of the chosen processes found, by stack. */
#ifndef HT_LEAKS_REACHABILITY_H
#define HT_LEAKS_REACHABILITY_H

#include "tools/analysis/sites/leaks.h"

/* A way from a root to blocks. All zeroes is none. */
typedef struct {
    const char *root;
    const uint32_t *stacks; /* or HT_HOLDERS_CUT */
    size_t count;
    uint64_t blocks;
} ht_holders;

typedef struct {
    uint64_t stack;
    ht_amount lost, indirect, reachable;
    /* Lost, but its own stack or that of a block that holds it is set apart. Counted among the reachable. */
    ht_amount set_apart;
    uint32_t set_apart_as; /* a class of the sorter */

    ht_holders held_by;      /* the commonest way to its reachable blocks */
    ht_holders also_held_by; /* one that may as well be the owner's */
} ht_scanned_stack;

/* The lost stacks that share a site and its nearest callers. */
typedef struct {
    uint32_t stack; /* the heaviest */
    ht_amount lost, indirect;
} ht_lost_site;

/* All zeroes is no scan. */
typedef struct {
    size_t scans;
    uint64_t stopped_us; /* the longest of any process */
    ht_amount lost, indirect, reachable;
    ht_amount runtime, suppressed;                  /* the parts of `reachable` that are set apart */
    ht_map stacks;                                  /* of ht_scanned_stack */
    HT_ARRAY(const ht_scanned_stack *) lost_stacks; /* heaviest first */
    HT_ARRAY(ht_lost_site) lost_sites;              /* worst first */
    HT_ARRAY(uint64_t) bytes_lost_by_member;        /* with the indirect; may be short */
    HT_ARRAY(char *) root_names;
} ht_reachability;

/* The pass has been read to its end. `members` marks those of its run to count, or is NULL for all. As in
 * LeakSanitizer, a block that the sorter sets apart counts as a root. */
ht_reachability ht_reachability_of(ht_pass *pass, ht_leak_sorter *sorter, const bool *members);
void ht_reachability_release(ht_reachability *reachability);

/* NULL if it had no block at the scan. */
const ht_scanned_stack *ht_reachability_find(const ht_reachability *reachability, uint32_t stack);

/* From now on the sorter also sets apart the stacks whose blocks are all held by what it sets apart. */
void ht_reachability_extend_sorter(const ht_reachability *reachability, ht_leak_sorter *sorter);

static inline uint64_t ht_bytes_lost(const ht_scanned_stack *stack)
{
    return stack->lost.bytes.value + stack->indirect.bytes.value;
}

static inline uint64_t ht_blocks_lost(const ht_scanned_stack *stack)
{
    return stack->lost.blocks.value + stack->indirect.blocks.value;
}

#endif
