/* The library's constructor and destructor. Hooks work before the one and after the other. */
#include <stdlib.h>

#include "preload/hooks/real.h"
#include "preload/hooks/rivals.h"
#include "preload/recorder/life.h"

__attribute__((constructor)) static void load(void)
{
    ht_real_ensure();
    ht_rivals_check();
    ht_life_settle();
}

static void end(int status, void *unused)
{
    (void)status;
    (void)unused;
    ht_life_end();
}

/* A handler that is registered while exit runs the destructors is called after the last of them. It
 * reuses their own entry, so it allocates nothing. */
__attribute__((destructor)) static void unload(void)
{
    if (on_exit(end, NULL) != 0)
        ht_life_end();
}
