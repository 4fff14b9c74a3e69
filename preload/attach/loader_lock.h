/* The lock that glibc holds throughout dlopen and dlclose. While we hold it, every loaded object is whole and
 * stays so. dl_iterate_phdr promises less, and a hook that waited for it could deadlock. */
#ifndef HT_ATTACH_LOADER_LOCK_H
#define HT_ATTACH_LOADER_LOCK_H

#include <stdbool.h>

/* Whether the lock was found while this library was being loaded. The rest needs that. */
bool ht_loader_lock_is_known(void);

/* Never waits. Fails also if this thread is amid a dlopen or dlclose itself. Blocks signals until the
 * release.
 */
bool ht_loader_lock_try(void);
void ht_loader_lock_release(void);

/* Calls dlclose, and then `afterwards`, before anything else can be loaded. */
int ht_loader_lock_close(int (*close)(void *handle), void *handle, void (*afterwards)(void));

/* Whether dlmopen has ever made another. */
bool ht_loader_has_had_namespaces(void);

#endif
