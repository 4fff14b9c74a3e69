/* A site is a return address in one module. Each gets an id and an unwind rule, worked out once.
 * Thread-safe; a known site is found without a lock. */
#ifndef HT_STACKS_RETURN_SITES_H
#define HT_STACKS_RETURN_SITES_H

#include "core/base/map.h"
#include "preload/stacks/modules.h"
#include "preload/stacks/rule.h"
#include "preload/stacks/shared.h"
#include "preload/system/lock.h"

enum { HT_SITE_ID_BITS = 27 };

/* An ht_rule and more, in one word, so that one load fetches it. */
typedef union {
    __extension__ struct {
        uint64_t words : 22;
        uint64_t kind : 4;
        uint64_t bp_slot : 5;
        uint64_t bx_slot : 5;
        uint64_t ours : 1;             /* in this library */
        uint64_t id : HT_SITE_ID_BITS; /* from 1 */
    };
    uint64_t bits;
} ht_return_site;

typedef struct {
    ht_address_range loader;
    ht_shared_table by_address; /* the modules that are loaded now */
    ht_stacks_listener listener;
    ht_lock lock; /* guards what follows, every change above, and the listener */
    ht_map ids;   /* by module and offset, for all time */
    ht_modules modules;
} ht_return_sites;

/* `sites` is all zeroes. Returns false if memory has run out. */
bool ht_return_sites_init(ht_return_sites *sites, ht_stacks_listener listener);

ht_return_site ht_return_sites_learn(ht_return_sites *sites, uintptr_t address, ht_return_site known);

/* `address` is not 0. The id is 0 if memory has run out. */
HT_INLINE ht_return_site ht_return_sites_find(ht_return_sites *sites, uintptr_t address)
{
    ht_return_site site = {.bits = ht_shared_get(&sites->by_address, address)};
    /* A module may since have been loaded where there was none. */
    return HT_LIKELY(site.bits && site.kind != HT_RULE_NO_MODULE)
               ? site
               : ht_return_sites_learn(sites, address, site);
}

/* New sites come in runs, so once a thread has learned one, its signals stay blocked until it calls this. */
void ht_return_sites_end_walk(void);

/* The caller holds the lock, or is the only thread. */
ht_frame ht_return_sites_frame(const ht_return_sites *sites, uint32_t site, uint32_t caller);

/* If `block` was a module's token, forgets that module's addresses and returns true. */
bool ht_return_sites_unload(ht_return_sites *sites, const void *block);

#endif
