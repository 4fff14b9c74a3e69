#include "preload/attach/hooks.h"

#include <errno.h>

#include "preload/attach/loader_lock.h"
#include "preload/hooks/redirect.h"
#include "preload/recorder/thread.h"

/* <heaptrace/annotate.h> reads these from the GOT once for each call, so they can come and go. */
#define ANNOTATION_PREFIX "heaptrace_hook_"

static int (*real_dlclose)(void *handle);

static void note_unloads(void)
{
    volatile uintptr_t mark;
    ht_recorder *recorder = ht_thread_enter(&mark);
    if (!recorder)
        return;
    int saved_errno = errno;
    if (recorder->stacks)
        ht_stacks_note_unloads(recorder->stacks);
    errno = saved_errno;
    ht_thread_leave();
}

/* The loader's own frees, which otherwise tell of an unloading, do not reach a library that came late. */
static int hook_dlclose(void *handle)
{
    return ht_loader_lock_close(real_dlclose, handle, note_unloads);
}

static void add_exported(void *unused, const char *name, ElfW(Sym) * symbol)
{
    (void)unused;
    const struct link_map *owner = ht_dynamic_next(name).object;
    if (ELF64_ST_TYPE(symbol->st_info) == STT_FUNC &&
        (owner || strncmp(name, ANNOTATION_PREFIX, strlen(ANNOTATION_PREFIX)) == 0))
        ht_redirect_add(owner, name, (ht_function *)(ht_dynamic_self()->l_addr + symbol->st_value));
}

void ht_attach_list_hooks(void)
{
    if (real_dlclose)
        return;
    ht_dynamic_visit_symbols(ht_dynamic_self(), add_exported, NULL);
    real_dlclose = (int (*)(void *))ht_redirect_add(ht_dynamic_next("dlclose").object, "dlclose",
                                                    (ht_function *)hook_dlclose);
}
