#include "preload/hooks/real.h"

#include <errno.h>

#include "preload/hooks/extensions.h"
#include "preload/hooks/operators.h"
#include "preload/recorder/thread.h"
#include "preload/system/image.h"

/* An allocator that is chosen by a resolver is looked up by dlsym. Before glibc 2.34 that calls calloc, and
 * does without if it fails. */
static void *no_calloc_yet(size_t count, size_t size)
{
    (void)count, (void)size;
    return NULL;
}

ht_real_functions ht_real = {.calloc = no_calloc_yet};

#define LOOK_UP(name) (ht_real.name = (__typeof__(ht_real.name))ht_dynamic_next_function(#name))

static bool use_clock(const struct link_map *object, const char *name)
{
    ht_definition clock = ht_dynamic_find(object, name);
    bool usable = clock.symbol && ELF64_ST_TYPE(clock.symbol->st_info) == STT_FUNC;
    if (usable)
        ht_clock_read = (__typeof__(ht_clock_read))(object->l_addr + clock.symbol->st_value);
    return usable;
}

/* The program may have replaced the clock with one that allocates. The vDSO's, which is loaded before us,
 * also saves each hook a call. */
static void find_clock(const struct link_map *libc)
{
    for (const struct link_map *object = ht_dynamic_self()->l_prev; object; object = object->l_prev)
        if (object->l_name[0] && use_clock(object, "__vdso_clock_gettime"))
            return;
    use_clock(libc, "clock_gettime");
}

/* Only one thread exists, since making another allocates; or, if the library came late, no hook is in use. */
void ht_real_find(void)
{
    if (ht_this_thread.ours)
        return;
    int saved_errno = errno;
    ht_this_thread.ours = true;
    LOOK_UP(free);
    LOOK_UP(malloc);
    LOOK_UP(calloc);
    LOOK_UP(realloc);
    LOOK_UP(memalign);
    LOOK_UP(posix_memalign);
    LOOK_UP(aligned_alloc);
    LOOK_UP(valloc);
    LOOK_UP(strdup);
    LOOK_UP(strndup);
    LOOK_UP(realpath);
    LOOK_UP(dlopen);
    LOOK_UP(_exit);
    LOOK_UP(prctl);
    LOOK_UP(pthread_setname_np);
    const struct link_map *libc = ht_dynamic_next("gnu_get_libc_version").object;
    if (libc) {
        const struct link_map *allocator = ht_dynamic_next("malloc").object;
        ht_real.replacement = allocator == libc ? NULL : allocator;
        LOOK_UP(pvalloc);
        LOOK_UP(dlmopen);
        find_clock(libc);
    }
    ht_operators_find();
    if (ht_real.replacement && !ht_image_has_sanitizer()) {
        ht_real.has_own_strings = ht_dynamic_find(ht_real.replacement, "strdup").symbol ||
                                  ht_dynamic_find(ht_real.replacement, "strndup").symbol;
        ht_real.has_own_realpath = ht_dynamic_find(ht_real.replacement, "realpath").symbol;
        ht_extensions_redirect();
    }
    if (ht_dynamic_is_late())
        ht_lifecycle_stand_by();
    ht_real.found = true;
    ht_this_thread.ours = false;
    errno = saved_errno;
}
