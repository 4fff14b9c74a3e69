#include "preload/stacks/stack_cache.h"

#include <stddef.h>

static void empty(ht_stack_cache *cache)
{
    uint64_t epoch = ++cache->epoch;
    for (size_t i = 0; i < HT_CACHE_SLOTS; i++)
        atomic_store_explicit(&cache->slots[i], 0, memory_order_release);
    cache->words_used = 0;
    cache->slots_used = 0;
    cache->good_epoch = epoch;
}

/* A thread that finds itself the writer left its last script by longjmp. */
static bool become_writer(ht_stack_cache *cache)
{
    const void *self = __builtin_thread_pointer(), *writer = cache->writer;
    return writer == self || (!writer && atomic_compare_exchange_strong(&cache->writer, &writer, self));
}

void ht_pending_begin(ht_pending_entry *pending, ht_stack_cache *cache)
{
    pending->spoiled = true;
    if (!become_writer(cache))
        return;
    pending->cache = cache;
    pending->spoiled = false;
    pending->dependencies = (ht_dependencies){cache->dependencies, HT_COUNT(cache->dependencies), 0};
}

/* Writes the checks that earlier scripts do not make, from `at` on. False if one does not fit. */
static bool write_checks(const ht_pending_entry *pending, uint32_t *at)
{
    for (size_t i = pending->passed; i < pending->dependencies.count; i++) {
        uintptr_t slot = pending->dependencies.items[i];
        uint64_t offset = (slot - (uintptr_t)pending->frame) / sizeof slot;
        /* Only a wrong rule leads back to the hook's return address, and a script would take that for its
         * end. */
        if (offset > UINT16_MAX || (offset == HT_RETURN_OFFSET && i > 0))
            return false;
        ht_word_check check = ht_word_check_for(pending->frame, (uint16_t)offset, slot & 1);
        if (!check)
            return false;
        atomic_store_explicit(&pending->cache->words[(*at)++], check, memory_order_release);
    }
    return true;
}

static void publish(const ht_pending_entry *pending, uint32_t stack)
{
    ht_stack_cache *cache = pending->cache;
    if (cache->good_epoch != cache->epoch || cache->words_used > HT_CACHE_WORDS - HT_SCRIPT_ROOM - 2 ||
        cache->slots_used >= HT_CACHE_SLOTS / 2)
        empty(cache);
    uint32_t first = cache->words_used + 1, at = first;
    if (pending->epoch != cache->epoch || !write_checks(pending, &at))
        return;
    ht_word_check done = HT_CHECK_RELATIVE | (uint64_t)stack << HT_CHECK_OFFSET_BITS | HT_RETURN_OFFSET;
    atomic_store_explicit(&cache->words[first - 1], pending->origin, memory_order_release);
    atomic_store_explicit(&cache->words[at], done, memory_order_release);
    cache->words_used = at + 1;
    cache->slots_used++;
    uint32_t slot = ht_stack_cache_hash(pending->origin, cache->words[first]);
    while (cache->slots[slot % HT_CACHE_SLOTS])
        slot++;
    atomic_store_explicit(&cache->slots[slot % HT_CACHE_SLOTS], first, memory_order_release);
}

void ht_pending_finish(ht_pending_entry *pending, uint32_t stack)
{
    if (!pending->cache)
        return;
    if (!pending->spoiled && pending->dependencies.count > pending->passed &&
        pending->dependencies.count <= pending->dependencies.room)
        publish(pending, stack);
    atomic_store_explicit(&pending->cache->writer, NULL, memory_order_release);
}

void ht_stack_cache_forget(ht_stack_cache *cache)
{
    cache->epoch++;
}
