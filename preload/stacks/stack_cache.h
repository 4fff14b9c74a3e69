/* Recognises a recent stack without unwinding it.
 *
 * Unwinding is a chain of dependent loads: return address, rule, next return address. But its result
 * depends only on the few stack words that it reads. The cache keeps those as a script of checks, "the word
 * this far above the hook's frame has this value", whose loads are independent and so take about a cycle
 * each. Checks run in the unwinder's order and stop at the first that fails, so they read only what it
 * would have. From a failed check, the value found there leads to another script, for the rest.
 *
 * Nothing in a script depends on where the stack lies, so threads share them. Readers write nothing. When
 * the cache is full it is emptied. */
#ifndef HT_STACKS_STACK_CACHE_H
#define HT_STACKS_STACK_CACHE_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

#include "core/base/macros.h"
#include "core/calls/stack.h"

enum {
    HT_CACHE_WORDS = 1 << 17,
    HT_CACHE_SLOTS = 1 << 14,
    HT_CHECK_OFFSET_BITS = 16,
    HT_CHECK_VALUE_BITS = 47,
    HT_SCRIPT_ROOM =
        3 * HT_STACK_DEPTH_MAX, /* a frame takes two checks at most, or three if it is realigned */
    HT_RETURN_OFFSET = 1,       /* of the hook's return address */
};

/* From the low bits up: an offset in words, a value, and whether that is relative to the hook's frame. A
 * script ends with a relative check at HT_RETURN_OFFSET, whose value is the stack's id. */
typedef uint64_t ht_word_check;

#define HT_CHECK_RELATIVE (UINT64_C(1) << 63)

/* All zeroes is empty. */
typedef struct {
    _Atomic uint64_t epoch;                 /* changes before any script is overwritten or goes stale */
    _Atomic uint64_t good_epoch;            /* the one that the scripts belong to */
    _Atomic uint32_t slots[HT_CACHE_SLOTS]; /* hashed by origin and first check: where that is */
    _Atomic uint64_t words[HT_CACHE_WORDS]; /* scripts: an origin, then checks */
    _Atomic(const void *) writer;           /* far from the epochs, whose cache line every reader needs */
    uint32_t words_used;
    uint32_t slots_used;
    uintptr_t dependencies[HT_SCRIPT_ROOM]; /* the writer's */
} ht_stack_cache;

/* The stack words that a walk has read, in order: the address of each, plus 1 if it held a stack address and
 * not a return address. Those beyond the room are only counted. */
typedef struct {
    uintptr_t *items;
    size_t room;
    size_t count;
} ht_dependencies;

HT_INLINE void ht_dependencies_add(ht_dependencies *dependencies, uintptr_t slot, bool relative)
{
    if (dependencies->count < dependencies->room)
        dependencies->items[dependencies->count] = slot + relative;
    dependencies->count++;
}

/* Where a search ended, and then the script that is being written from there. */
typedef struct {
    ht_stack_cache *cache; /* NULL while nothing is being written */
    const uintptr_t *frame;
    uint64_t epoch;
    uint32_t origin; /* the check that failed, or beyond the words for a stack's first script */
    uint32_t passed; /* checks that earlier scripts already make */
    ht_dependencies dependencies;
    bool spoiled;
} ht_pending_entry;

/* The check that the word at `offset` passes. If its value does not fit, 0, which no script has. */
HT_INLINE ht_word_check ht_word_check_for(const uintptr_t *frame, uint16_t offset, bool relative)
{
    uint64_t value = frame[offset] - (relative ? (uintptr_t)frame : 0);
    ht_word_check check = (relative ? HT_CHECK_RELATIVE : 0) | value << HT_CHECK_OFFSET_BITS | offset;
    return HT_LIKELY(value >> HT_CHECK_VALUE_BITS == 0) ? check : 0;
}

HT_INLINE uint32_t ht_stack_cache_hash(uint32_t origin, ht_word_check first)
{
    return (uint32_t)(((first ^ origin) + ((uint64_t)origin << 40)) * HT_GOLDEN >> 40);
}

/* Where the script's first check is, or 0. */
HT_INLINE uint32_t ht_stack_cache_script(const ht_stack_cache *cache, uint32_t origin, ht_word_check first)
{
    for (uint32_t slot = ht_stack_cache_hash(origin, first);; slot++) {
        uint32_t at = atomic_load_explicit(&cache->slots[slot % HT_CACHE_SLOTS], memory_order_acquire);
        if (!at || HT_LIKELY(cache->words[at] == first && cache->words[at - 1] == origin))
            return at;
    }
}

/* Stores the id of the stack above `frame`; or returns false, having prepared `pending`. */
HT_INLINE bool ht_stack_cache_find(const ht_stack_cache *cache, const uintptr_t *frame, uint32_t *stack,
                                   ht_pending_entry *pending)
{
    /* How deep the stack is tells most stacks apart at once. A thread's control block lies at the top of
     * its stack, so this measure of it is the same in every thread. */
    uintptr_t depth = (uintptr_t)__builtin_thread_pointer() - (uintptr_t)frame;
    uint32_t origin = HT_CACHE_WORDS + (uint16_t)depth, passed = 0;
    uint64_t epoch = cache->good_epoch;
    ht_word_check found = ht_word_check_for(frame, HT_RETURN_OFFSET, false);
    for (uint32_t first; (first = ht_stack_cache_script(cache, origin, found));) {
        const _Atomic uint64_t *next = &cache->words[first];
        for (;;) {
            ht_word_check check = *++next;
            /* A check from another epoch could point anywhere. */
            if (HT_UNLIKELY(cache->epoch != epoch))
                goto missed;
            /* One compare passes a return address: shifted, a relative check is no address at all. */
            if (HT_LIKELY(frame[(uint16_t)check] == (uintptr_t)((int64_t)check >> HT_CHECK_OFFSET_BITS)))
                continue;
            if ((uint16_t)check == HT_RETURN_OFFSET) {
                *stack = (uint32_t)(check >> HT_CHECK_OFFSET_BITS);
                return true;
            }
            found = ht_word_check_for(frame, (uint16_t)check, check & HT_CHECK_RELATIVE);
            if (found != check)
                break;
        }
        origin = (uint32_t)(next - cache->words);
        passed += origin - first;
    }
missed:
    *pending = (ht_pending_entry){.frame = frame, .epoch = epoch, .origin = origin, .passed = passed};
    return false;
}

/* Makes this thread the writer, with room for the walk's dependencies, unless another thread is. */
void ht_pending_begin(ht_pending_entry *pending, ht_stack_cache *cache);

/* Publishes a script of the dependencies, unless it is spoiled, and ends the writing. */
void ht_pending_finish(ht_pending_entry *pending, uint32_t stack);

/* Empties the cache. Thread-safe. */
void ht_stack_cache_forget(ht_stack_cache *cache);

#endif
