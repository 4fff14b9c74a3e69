/* Recognises a recent stack without unwinding it.
 *
 * Unwinding is a chain of dependent loads: return address, rule, next return address. But its result
 * depends only on the few stack words that it reads. The memo keeps those as a script of checks, "the word
 * this far above the hook's frame has this value", whose loads are independent and so take about a cycle
 * each. Checks run in the unwinder's order and stop at the first that fails, so they read only what it
 * would have. From a failed check, the value found there leads to another script, for the rest.
 *
 * Nothing in a script depends on where the stack lies, so threads share them. Readers write nothing. When
 * the memo is full it is emptied. */
#ifndef HT_STACKS_MEMO_H
#define HT_STACKS_MEMO_H

#include <stdatomic.h>
#include <stdbool.h>

#include "core/base/macros.h"

enum {
    HT_MEMO_WORDS = 1 << 17,
    HT_MEMO_SLOTS = 1 << 14,
    HT_CHECK_OFFSET_BITS = 16,
    HT_CHECK_VALUE_BITS = 47,
    HT_RETURN_OFFSET = 1, /* of the hook's return address */
};

/* From the low bits up: an offset in words, a value, and whether that is relative to the hook's frame. A
 * script ends with a relative check at HT_RETURN_OFFSET, whose value is the stack's id. */
typedef uint64_t ht_check;

#define HT_CHECK_RELATIVE (UINT64_C(1) << 63)

/* All zeroes is empty. */
typedef struct {
    _Atomic uint64_t epoch;                /* changes before any script is overwritten or goes stale */
    _Atomic uint64_t good_epoch;           /* the one that the scripts belong to */
    _Atomic uint32_t slots[HT_MEMO_SLOTS]; /* hashed by origin and first check: where that is */
    _Atomic uint64_t words[HT_MEMO_WORDS]; /* scripts: an origin, then checks */
    _Atomic(const void *) writer;          /* far from the epochs, whose cache line every reader needs */
    uint32_t words_used;
    uint32_t slots_used;
} ht_memo;

/* Where a search ended, and then the script that is being written from there. */
typedef struct {
    ht_memo *memo; /* NULL while nothing is being written */
    const uintptr_t *frame;
    uint64_t epoch;
    uint32_t origin; /* the check that failed, or beyond the words for a stack's first script */
    uint32_t passed; /* checks that earlier scripts already make */
    uint32_t at;
    bool spoiled;
} ht_draft;

/* The check that the word at `offset` passes. If its value does not fit, 0, which no script has. */
HT_INLINE ht_check ht_check_for(const uintptr_t *frame, uint16_t offset, bool relative)
{
    uint64_t value = frame[offset] - (relative ? (uintptr_t)frame : 0);
    ht_check check = (relative ? HT_CHECK_RELATIVE : 0) | value << HT_CHECK_OFFSET_BITS | offset;
    return HT_LIKELY(value >> HT_CHECK_VALUE_BITS == 0) ? check : 0;
}

HT_INLINE uint32_t ht_memo_hash(uint32_t origin, ht_check first)
{
    return (uint32_t)(((first ^ origin) + ((uint64_t)origin << 40)) * HT_GOLDEN >> 40);
}

/* Where the script's first check is, or 0. */
HT_INLINE uint32_t ht_memo_script(const ht_memo *memo, uint32_t origin, ht_check first)
{
    for (uint32_t slot = ht_memo_hash(origin, first);; slot++) {
        uint32_t at = atomic_load_explicit(&memo->slots[slot % HT_MEMO_SLOTS], memory_order_acquire);
        if (!at || HT_LIKELY(memo->words[at] == first && memo->words[at - 1] == origin))
            return at;
    }
}

/* Stores the id of the stack above `frame`; or returns false, having prepared `draft`. */
HT_INLINE bool ht_memo_find(const ht_memo *memo, const uintptr_t *frame, uint32_t *stack, ht_draft *draft)
{
    /* How deep the stack is tells most stacks apart at once. A thread's control block lies at the top of
     * its stack, so this measure of it is the same in every thread. */
    uintptr_t depth = (uintptr_t)__builtin_thread_pointer() - (uintptr_t)frame;
    uint32_t origin = HT_MEMO_WORDS + (uint16_t)depth, passed = 0;
    uint64_t epoch = memo->good_epoch;
    ht_check found = ht_check_for(frame, HT_RETURN_OFFSET, false);
    for (uint32_t first; (first = ht_memo_script(memo, origin, found));) {
        const _Atomic uint64_t *next = &memo->words[first];
        for (;;) {
            ht_check check = *++next;
            /* A check from another epoch could point anywhere. */
            if (HT_UNLIKELY(memo->epoch != epoch))
                goto missed;
            /* One compare passes a return address: shifted, a relative check is no address at all. */
            if (HT_LIKELY(frame[(uint16_t)check] == (uintptr_t)((int64_t)check >> HT_CHECK_OFFSET_BITS)))
                continue;
            if ((uint16_t)check == HT_RETURN_OFFSET) {
                *stack = (uint32_t)(check >> HT_CHECK_OFFSET_BITS);
                return true;
            }
            found = ht_check_for(frame, (uint16_t)check, check & HT_CHECK_RELATIVE);
            if (found != check)
                break;
        }
        origin = (uint32_t)(next - memo->words);
        passed += origin - first;
    }
missed:
    *draft = (ht_draft){.frame = frame, .epoch = epoch, .origin = origin, .passed = passed};
    return false;
}

/* Starts a script, unless another thread is writing one. */
void ht_draft_begin(ht_draft *draft, ht_memo *memo);

/* Notes that the walk depends on the word at `slot`: a return address, or if `relative` a stack address. */
HT_INLINE void ht_draft_add(ht_draft *draft, uintptr_t slot, bool relative)
{
    if (draft->passed > 0) {
        draft->passed--;
    } else if (!draft->spoiled) {
        uint64_t offset = (slot - (uintptr_t)draft->frame) / sizeof slot;
        ht_check check = offset <= UINT16_MAX ? ht_check_for(draft->frame, (uint16_t)offset, relative) : 0;
        draft->spoiled = !check || draft->at >= HT_MEMO_WORDS - 1;
        if (!draft->spoiled)
            atomic_store_explicit(&draft->memo->words[draft->at++], check, memory_order_release);
    }
}

/* Publishes the script, unless it is spoiled. */
void ht_draft_finish(ht_draft *draft, uint32_t stack);

/* Empties the memo. Thread-safe. */
void ht_memo_forget(ht_memo *memo);

#endif
