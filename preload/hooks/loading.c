/* The library's constructor and destructor. Hooks work before the one and after the other. */
#include <stdlib.h>

#include "preload/hooks/malloc_conflicts.h"
#include "preload/hooks/real.h"
#include "preload/hooks/scan_guide.h"
#include "preload/recorder/lifecycle.h"
#include "preload/system/image.h"

#pragma weak on_exit

__attribute__((constructor)) static void load(void)
{
    ht_real_ensure();
    if (!ht_image_has_glibc() || ht_dynamic_is_late())
        return;
    ht_malloc_conflicts_check();
    ht_lifecycle_settle();
    ht_scan_guide_fill();
}

static void end(int status, void *unused)
{
    (void)unused;
    ht_scan_guide_note_exit();
    ht_lifecycle_end(status & UINT8_MAX);
}

/* A handler that is registered while exit runs the destructors is called after the last of them. It
 * reuses their own entry, so it allocates nothing. */
__attribute__((destructor)) static void unload(void)
{
    if (ht_image_has_glibc() && on_exit(end, NULL) != 0)
        ht_lifecycle_end(-1);
}
