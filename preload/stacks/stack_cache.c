#include "preload/stacks/stack_cache.h"

#include <stddef.h>

#include "core/calls/stack.h"

/* A frame takes two checks at most, or three if it is realigned. */
enum { SCRIPT_ROOM = 3 * HT_STACK_DEPTH_MAX };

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
    if (cache->good_epoch != cache->epoch || cache->words_used > HT_CACHE_WORDS - SCRIPT_ROOM ||
        cache->slots_used >= HT_CACHE_SLOTS / 2)
        empty(cache);
    pending->spoiled = pending->epoch != cache->epoch;
    pending->at = cache->words_used + 1;
}

static void publish(const ht_pending_entry *pending, uint32_t stack)
{
    ht_stack_cache *cache = pending->cache;
    uint32_t first = cache->words_used + 1;
    ht_word_check done = HT_CHECK_RELATIVE | (uint64_t)stack << HT_CHECK_OFFSET_BITS | HT_RETURN_OFFSET;
    atomic_store_explicit(&cache->words[first - 1], pending->origin, memory_order_release);
    atomic_store_explicit(&cache->words[pending->at], done, memory_order_release);
    cache->words_used = pending->at + 1;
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
    if (!pending->spoiled && pending->at > pending->cache->words_used + 1)
        publish(pending, stack);
    atomic_store_explicit(&pending->cache->writer, NULL, memory_order_release);
}

void ht_stack_cache_forget(ht_stack_cache *cache)
{
    cache->epoch++;
}
