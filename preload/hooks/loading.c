/* The library's constructor and destructor. Hooks work before the one and after the other. */
#include <stdlib.h>

#include "preload/hooks/malloc_conflicts.h"
#include "preload/hooks/real.h"
#include "preload/recorder/lifecycle.h"

__attribute__((constructor)) static void load(void)
{
    ht_real_ensure();
    ht_malloc_conflicts_check();
    ht_lifecycle_settle();
}

static void end(int status, void *unused)
{
    (void)status;
    (void)unused;
    ht_lifecycle_end();
}

/* A handler that is registered while exit runs the destructors is called after the last of them. It
 * reuses their own entry, so it allocates nothing. */
__attribute__((destructor)) static void unload(void)
{
    if (on_exit(end, NULL) != 0)
        ht_lifecycle_end();
}
