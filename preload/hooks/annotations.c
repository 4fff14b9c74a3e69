/* The other end of <heaptrace/annotate.h>, and of heaptrack's header for custom allocators. */
#include "preload/hooks/record.h"

HT_HOOK void heaptrace_hook_mark(const char *name);
HT_HOOK void heaptrace_hook_pool_alloc(const char *pool, const void *block, size_t size);
HT_HOOK void heaptrace_hook_pool_free(const char *pool, const void *block);
HT_HOOK void heaptrace_hook_pool_reset(const char *pool);
HT_HOOK void heaptrack_malloc(void *block, size_t size);
HT_HOOK void heaptrack_realloc(void *old, size_t size, void *block);
HT_HOOK void heaptrack_free(void *block);

static const char heaptrack_pool[] = "heaptrack";

/* Keys that have been spelled, each mixed with the generation of the recorder that has it. */
static _Atomic uint64_t spelled[2048];

/* The slot that has `told`; else an empty one; else the one to give up. */
static _Atomic uint64_t *slot_for(uint64_t told)
{
    enum { PROBES = 8 };
    size_t first = (told * HT_GOLDEN >> 32) % (HT_COUNT(spelled) - PROBES);
    for (size_t at = first; at < first + PROBES; at++)
        if (spelled[at] == told || !spelled[at])
            return &spelled[at];
    return &spelled[first];
}

/* Spells a name out in the trace, unless that has been done lately, and returns the key for a note. */
static uint64_t record_name(const char *name)
{
    ht_real_ensure();
    const ht_recorder *recorder = ht_lifecycle_recorder();
    uint64_t key = ht_name_key(name), told = recorder ? key + recorder->generation * HT_GOLDEN : 0;
    _Atomic uint64_t *slot = slot_for(told);
    if (recorder && *slot != told) {
        ht_note piece;
        for (unsigned i = 0; ht_name_piece(name, i, &piece); i++)
            ht_record_note(&piece);
        /* Within another hook, as in a signal handler, the pieces were not recorded. */
        if (!ht_this_thread.hook_frame && !ht_this_thread.ours)
            *slot = told;
    }
    return key;
}

void heaptrace_hook_mark(const char *name)
{
    if (name)
        ht_record_note(&(ht_note){.kind = HT_NOTE_MARK, .values = {record_name(name)}});
}

static void note_pool(ht_note_kind kind, const char *pool, const void *block, uint64_t value,
                      const void *hook_frame)
{
    if (pool)
        ht_record_note_from(&(ht_note){.kind = kind, .values = {record_name(pool), (uintptr_t)block, value}},
                            hook_frame);
}

HT_INLINE void note_allocation(const char *pool, const void *block, size_t size, void *hook_frame)
{
    note_pool(HT_NOTE_POOL_ALLOC, pool, block, size, hook_frame);
    ht_returning(hook_frame);
}

void heaptrace_hook_pool_alloc(const char *pool, const void *block, size_t size)
{
    note_allocation(pool, block, size, HT_HOOK_FRAME);
}

void heaptrace_hook_pool_free(const char *pool, const void *block)
{
    if (block)
        note_pool(HT_NOTE_POOL_FREE, pool, block, 0, NULL);
}

void heaptrace_hook_pool_reset(const char *pool)
{
    note_pool(HT_NOTE_POOL_RESET, pool, NULL, 0, NULL);
}

void heaptrack_malloc(void *block, size_t size)
{
    note_allocation(heaptrack_pool, block, size, HT_HOOK_FRAME);
}

void heaptrack_realloc(void *old, size_t size, void *block)
{
    note_pool(HT_NOTE_POOL_FREE, heaptrack_pool, old, HT_POOL_RESIZING, NULL);
    note_allocation(heaptrack_pool, block, size, HT_HOOK_FRAME);
}

void heaptrack_free(void *block)
{
    if (block)
        note_pool(HT_NOTE_POOL_FREE, heaptrack_pool, block, 0, NULL);
}
