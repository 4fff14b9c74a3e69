/* Gives each distinct stack an id, as a tree of frames. Thread-safe; a known stack takes no lock.
 *
 * The new frames of a stack take consecutive ids, so most frames are called by the id before theirs and
 * cost four bytes. Only the first of each such run needs an entry in the hash table. */
#ifndef HT_STACKS_FRAME_TREE_H
#define HT_STACKS_FRAME_TREE_H

#include "preload/stacks/return_sites.h"

/* A stack as it was walked. */
typedef struct {
    uint32_t *sites; /* innermost first */
    uint32_t count;
    uint32_t end; /* HT_STACK_ENTRY, HT_STACK_LIMITED or HT_STACK_CUT */
} ht_trail;

typedef struct {
    ht_shared_pages next_sites; /* by frame: the site of the next id if this frame calls that one, or 0 */
    ht_shared_table branches;   /* every other frame, by its caller and site */
    uint32_t next_frame;
    bool discarded;
} ht_frame_tree;

/* `tree` is all zeroes. These return false if memory has run out. */
bool ht_frame_tree_init(ht_frame_tree *tree);
bool ht_frame_tree_intern(ht_frame_tree *tree, ht_return_sites *sites, ht_trail trail, uint32_t *stack);

/* Gives back its pages. From then on it acts as if memory had run out. The caller holds the sites' lock. */
void ht_frame_tree_discard(ht_frame_tree *tree);

#endif
