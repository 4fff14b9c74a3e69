#include "preload/hooks/extensions.h"

#include "preload/hooks/record.h"
#include "preload/hooks/redirect.h"
#include "preload/stacks/loader.h"

enum { MALLOCX, RALLOCX, XALLOCX, DALLOCX, SDALLOCX, FREE_SIZED, FREE_ALIGNED_SIZED, CFREE, EXTENSION_COUNT };

/* jemalloc's flags. */
enum { LOG_ALIGNMENT_MASK = 0x3f, ZERO = 0x40 };

static ht_function *real[EXTENSION_COUNT];

HT_LONG_WAY void *mallocx_recorded(size_t size, int flags)
{
    ht_record_prepare();
    void *block = ((void *(*)(size_t, int))real[MALLOCX])(size, flags);
    size_t alignment = flags & LOG_ALIGNMENT_MASK ? (size_t)1 << (flags & LOG_ALIGNMENT_MASK) : 0;
    ht_op op = alignment ? HT_MEMALIGN : flags & ZERO ? HT_CALLOC : HT_MALLOC;
    return ht_returning(ht_record_allocation(block, op, size, alignment, HT_HOOK_FRAME));
}

static void *hook_mallocx(size_t size, int flags)
{
    return ht_sampler_skips_allocation(size) ? ((void *(*)(size_t, int))real[MALLOCX])(size, flags)
                                             : mallocx_recorded(size, flags);
}

HT_LONG_WAY void *rallocx_recorded(void *block, size_t size, int flags)
{
    ht_record_prepare();
    ht_resize_call call = {block, size, (void *(*)(void *, size_t, int))real[RALLOCX], flags};
    return ht_returning(ht_record_realloc(&call, HT_HOOK_FRAME));
}

static void *hook_rallocx(void *block, size_t size, int flags)
{
    return ht_sampler_skips_resize(block, size)
               ? ((void *(*)(void *, size_t, int))real[RALLOCX])(block, size, flags)
               : rallocx_recorded(block, size, flags);
}

/* It resizes in place, to between `size` and `size + extra` bytes, and returns the block's usable size. */
static size_t hook_xallocx(void *block, size_t size, size_t extra, int flags)
{
    size_t usable = ((size_t(*)(void *, size_t, size_t, int))real[XALLOCX])(block, size, extra, flags);
    if (usable >= size)
        ht_record_resize_in_place(block, size + ht_min(extra, usable - size), HT_HOOK_FRAME);
    return usable;
}

#define DEFINE_FREE(name, position)                                                                          \
    static void name(void *block, uintptr_t second, uintptr_t third)                                         \
    {                                                                                                        \
        ht_record_release((ht_release_function *)real[position], block, second, third);                      \
    }

DEFINE_FREE(hook_dallocx, DALLOCX)
DEFINE_FREE(hook_sdallocx, SDALLOCX)
DEFINE_FREE(hook_free_sized, FREE_SIZED)
DEFINE_FREE(hook_free_aligned_sized, FREE_ALIGNED_SIZED)
DEFINE_FREE(hook_cfree, CFREE)

static const struct {
    const char *name;
    ht_function *hook;
} extensions[] = {
    [MALLOCX] = {"mallocx", (ht_function *)hook_mallocx},
    [RALLOCX] = {"rallocx", (ht_function *)hook_rallocx},
    [XALLOCX] = {"xallocx", (ht_function *)hook_xallocx},
    [DALLOCX] = {"dallocx", (ht_function *)hook_dallocx},
    [SDALLOCX] = {"sdallocx", (ht_function *)hook_sdallocx},
    [FREE_SIZED] = {"free_sized", (ht_function *)hook_free_sized},
    [FREE_ALIGNED_SIZED] = {"free_aligned_sized", (ht_function *)hook_free_aligned_sized},
    [CFREE] = {"cfree", (ht_function *)hook_cfree},
};

/* mimalloc and tcmalloc have dozens of functions under names of their own. */
static bool is_unhooked_entry_point(const char *name)
{
    if (strncmp(name, "mi_", 3) != 0 && strncmp(name, "tc_", 3) != 0)
        return false;
    return !strstr(name, "size") && (strstr(name, "alloc") || strstr(name, "free") || strstr(name, "new") ||
                                     strstr(name, "delete") || strstr(name, "dup") || strstr(name, "align"));
}

static void check_binding(void *unused, const char *name, uintptr_t *word)
{
    (void)unused, (void)word;
    if (is_unhooked_entry_point(name) && ht_dynamic_find(ht_real.replacement, name).symbol)
        ht_thread_note_unseen_allocator();
}

void ht_extensions_redirect(void)
{
    const struct link_map *allocator = ht_real.replacement;
    for (size_t i = 0; i < EXTENSION_COUNT; i++)
        if (ht_dynamic_find(allocator, extensions[i].name).symbol)
            real[i] = ht_redirect_add(allocator, extensions[i].name, extensions[i].hook);
    for (const struct link_map *object = _r_debug.r_map; object; object = object->l_next)
        if (object != allocator)
            ht_dynamic_visit_bindings(object, check_binding, NULL);
    /* An attach throws the switch itself. */
    if (!ht_dynamic_is_late() && !ht_redirects_switch(true))
        ht_thread_note_unseen_allocator();
}
