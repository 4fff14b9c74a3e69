/* Finds the global variables in which the program itself has stored the address of malloc or free. The loader
 * knows nothing of those. The search is made from outside, where memory that cannot be read does no harm. */
#ifndef HT_ATTACH_POINTERS_H
#define HT_ATTACH_POINTERS_H

#include "core/launch/attach.h"
#include "tools/attach/remote.h"

typedef struct {
    uint64_t addresses[HT_STORED_FUNCTIONS];
} ht_stored_functions;

/* Nothing has been redirected yet. */
ht_stored_functions ht_stored_functions_find(const ht_remote *remote);

/* All else has been redirected by now, so what still holds one of the addresses is such a variable. */
ht_stored_pointers ht_stored_pointers_find(const ht_remote *remote, const ht_stored_functions *functions);

#endif
