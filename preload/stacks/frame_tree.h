/* Gives each distinct stack an id, as a tree of frames. Thread-safe; a known stack takes no lock.
 *
 * The new frames of a stack take consecutive ids, so a frame's first callee is mostly the next id. A few more
 * are chained to that one, and only the rest need the hash table. So a new stack touches little but recent
 * memory. */
#ifndef HT_STACKS_FRAME_TREE_H
#define HT_STACKS_FRAME_TREE_H

#include "preload/stacks/return_sites.h"

/* A stack as it was walked. */
typedef struct {
    uint32_t *sites; /* innermost first */
    uint32_t count;
    uint32_t end; /* HT_STACK_ENTRY, HT_STACK_LIMITED or HT_STACK_CUT */
} ht_trail;

/* The frames of the stack that was interned last, outermost first. The next one mostly begins the same way.
 * All zeroes is empty. */
typedef struct {
    uint32_t count;
    uint32_t end;
    struct {
        uint32_t site;
        uint32_t frame;
    } steps[HT_STACK_DEPTH_MAX];
} ht_tree_path;

typedef struct {
    ht_shared_pages nodes;    /* by frame */
    ht_shared_table branches; /* the frames that are on no chain, by caller and site */
    uint32_t next_frame;
    bool discarded;
    /* The frame that the listener is being told of, in case a signal handler leaves that by longjmp. */
    ht_frame announced;
    uint32_t announced_id;
} ht_frame_tree;

/* `tree` is all zeroes. Returns false if memory has run out. */
bool ht_frame_tree_init(ht_frame_tree *tree);

typedef enum { HT_STACK_KNOWN, HT_STACK_NEW, HT_STACK_NO_MEMORY } ht_interned;

/* `last` may be NULL; otherwise no other thread is using it. */
ht_interned ht_frame_tree_intern(ht_frame_tree *tree, ht_return_sites *sites, ht_trail trail,
                                 ht_tree_path *last, uint32_t *stack);

/* Gives back its pages. From then on it acts as if memory had run out. The caller holds the sites' lock. */
void ht_frame_tree_discard(ht_frame_tree *tree);

#endif
