/* The modules that stacks have passed through, loaded now or earlier. Not thread-safe. */
#ifndef HT_STACKS_MODULES_H
#define HT_STACKS_MODULES_H

#include "core/base/region.h"
#include "preload/stacks/loader.h"
#include "preload/stacks/stacks.h"

/* All zeroes is empty. */
typedef struct {
    ht_region records;
    uint32_t count;
    ht_module_origin origin; /* scratch, too large for a small stack */
} ht_modules;

/* The object's id; the listener is told if it is new. The same build, loaded again at the same place,
 * keeps its id. HT_NO_MODULE if memory has run out. */
uint32_t ht_modules_intern(ht_modules *modules, const ht_object *object, const ht_stacks_listener *listener);

ht_address_range ht_modules_extent(const ht_modules *modules, uint32_t module);

/* Marks the module whose token is in this block as unloaded and returns its id, or HT_NO_MODULE if there is
 * none. */
uint32_t ht_modules_unload(ht_modules *modules, const void *block);

/* The token of a module that the loader no longer lists, and that has not been marked so; or NULL. */
const void *ht_modules_find_unloaded(const ht_modules *modules);

#endif
