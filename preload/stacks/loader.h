/* What the dynamic loader knows of an address. From glibc 2.35 on, asking takes no lock. */
#ifndef HT_STACKS_LOADER_H
#define HT_STACKS_LOADER_H

#include <limits.h>
#include <link.h>

#include "core/calls/stack.h"
#include "core/server/procfs.h"
#include "preload/stacks/readable.h"

/* Weak, so that the library needs libc alone. */
#pragma weak _r_debug

/* -DHT_OLD_GLIBC builds what glibc before 2.35 gets, for the tests. */
#if __GLIBC_PREREQ(2, 35) && !defined(HT_OLD_GLIBC)
#define HT_HAS_FIND_OBJECT 1
#else
#define HT_HAS_FIND_OBJECT 0
#endif

/* False if no object holds `address`. */
bool ht_loader_find(uintptr_t address, ht_object *object);

/* Where the loader itself lies. */
ht_address_range ht_loader_extent(void);

/* Whether a free may be the loader's, of an object that it unloads. Behind a wrapper of free, the caller is
 * not the loader; but a program that names _r_debug has only a stale copy of the loader's state. So either
 * sign will do. */
HT_INLINE bool ht_loader_may_be_unloading(ht_address_range loader, const void *caller)
{
    return ht_address_range_has(loader, (uintptr_t)caller) || _r_debug.r_state == RT_DELETE;
}

/* The loader is amid adding or removing objects, so dlopen must not be called. */
bool ht_loader_is_busy(void);

/* The module's path is only the origin's name; ht_procfs_module_path finds the real one. It makes no system
 * call but on the signal mask. */
void ht_loader_describe(const ht_object *object, ht_module *module, ht_module_origin *origin);

#endif
