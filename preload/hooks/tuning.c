#include "preload/hooks/tuning.h"

#include <malloc.h>

#include "core/trace/allocator_settings.h"
#include "preload/hooks/record.h"
#include "preload/recorder/thread_end.h"
#include "preload/system/image.h"

/* The allocator's own note, and room for names of 1,500 bytes in all. */
enum { DESCRIPTION_MAX = 100 };

static struct {
    ht_note notes[DESCRIPTION_MAX];
    size_t count;
} description;

/* False if there is no room. */
static bool describe(uint32_t kind, const char *name, uint64_t flags)
{
    if (description.count + HT_NAME_PIECES_MAX >= DESCRIPTION_MAX)
        return false;
    for (unsigned i = 0; ht_name_piece(name, i, &description.notes[description.count]); i++)
        description.count++;
    description.notes[description.count++] = (ht_note){.kind = kind, .values = {ht_name_key(name), flags}};
    return true;
}

/* Behind a wrapper, our hook does not see who called. */
static bool is_free_wrapped(const ht_object *allocator)
{
    const struct link_map *first = NULL;
    for (const struct link_map *object = ht_dynamic_self(); object; object = object->l_prev)
        first = ht_dynamic_find(object, "free").symbol ? object : first;
    return first && first != ht_dynamic_self() && first->l_addr != allocator->bias;
}

__attribute__((constructor)) void ht_tuning_describe(void)
{
    ht_real_ensure();
    const ht_recorder *recorder = ht_image_has_glibc() ? ht_lifecycle_recorder() : NULL;
    ht_object allocator;
    if (!recorder || !ht_loader_find((uintptr_t)ht_real.malloc, &allocator))
        return;
    bool sees_ends = (recorder->attached || !is_free_wrapped(&allocator)) &&
                     ht_thread_end_prepare(recorder->stacks != NULL);
    description.count = 0;
    describe(HT_NOTE_ALLOCATOR, allocator.name, sees_ends ? HT_ALLOCATOR_THREAD_ENDS : 0);
    uint64_t *flags = &description.notes[description.count - 1].values[1];
    /* In mid-life another thread may be changing the environment. */
    for (char *const *entry = ht_image_environment(); !recorder->attached && *entry; entry++)
        if (ht_is_allocator_setting(*entry) && !describe(HT_NOTE_ALLOCATOR_SETTING, *entry, 0))
            *flags |= HT_ALLOCATOR_MORE_SETTINGS;
    ht_thread_note_description(description.notes, description.count);
}

/* The search ends at the C library or before it, among objects that are never unloaded. */
static ht_function *find_once(ht_function *_Atomic *found, const char *name)
{
    ht_real_ensure();
    if (!*found)
        *found = ht_dynamic_next_function(name);
    return *found;
}

HT_HOOK int malloc_trim(size_t pad)
{
    static ht_function *_Atomic found;
    int (*real)(size_t) = (int (*)(size_t))find_once(&found, "malloc_trim");
    int released = real ? real(pad) : 0;
    ht_record_note(&(ht_note){.kind = HT_NOTE_MALLOC_TRIM, .values = {pad, (uint64_t)released}});
    return released;
}

HT_HOOK int mallopt(int parameter, int value)
{
    static ht_function *_Atomic found;
    int (*real)(int, int) = (int (*)(int, int))find_once(&found, "mallopt");
    int accepted = real ? real(parameter, value) : 0;
    ht_record_note(&(ht_note){.kind = HT_NOTE_MALLOPT,
                              .values = {(uint64_t)parameter, (uint64_t)value, (uint64_t)accepted}});
    return accepted;
}
