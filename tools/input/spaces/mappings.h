/* Turns the notes of mmap and its kin into the calls of the space mmap. Each accessible stretch that one call
 * made is a block. Giving up part of one is a realloc, and a hole in its middle leaves two blocks. */
#ifndef HT_INPUT_MAPPINGS_H
#define HT_INPUT_MAPPINGS_H

#include "core/trace/note.h"
#include "tools/input/spaces/space.h"
#include "tools/support/ranges.h"

typedef struct {
    ht_space *space;
    bool shared;       /* it follows the shared mappings, in place of the private anonymous ones */
    ht_ranges *ranges; /* the inaccessible ones too */
    ht_map releases;   /* by thread, the last one announced */
    uint32_t serial;
} ht_mappings;

ht_mappings ht_mappings_of(ht_space *space, bool shared);
void ht_mappings_release(ht_mappings *mappings);

/* Takes HT_NOTE_MAP, HT_NOTE_UNMAP, HT_NOTE_PROTECT and HT_NOTE_RELEASING, with any values. Memory that it
 * has not seen mapped is passed over. */
void ht_mappings_apply(ht_mappings *mappings, const ht_note *note);

#endif
