/* Finds where the program itself has stored the address of malloc or free, of which the loader knows nothing.
 * The search is made from outside, where memory that cannot be read does no harm. */
#ifndef HT_ATTACH_POINTERS_H
#define HT_ATTACH_POINTERS_H

#include "core/launch/attach.h"
#include "tools/attach/remote.h"

typedef struct {
    uint64_t addresses[HT_STORED_FUNCTIONS];
} ht_stored_functions;

/* Nothing has been redirected yet. */
ht_stored_functions ht_stored_functions_find(const ht_remote *remote);

/* All else has been redirected by now, so a global variable that still holds one of the addresses is such a
 * place. */
ht_stored_pointers ht_stored_pointers_find(const ht_remote *remote, const ht_stored_functions *functions);

/* Whether the heap or a stack holds one. Such a word cannot be changed safely, since its memory may be
 * unmapped at any time. Surveys the process, and stops no thread. It may miss one, as in a register or a huge
 * heap. */
bool ht_has_pointer_out_of_reach(ht_remote *remote);

#endif
