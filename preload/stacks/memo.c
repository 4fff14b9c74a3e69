#include "preload/stacks/memo.h"

#include <stddef.h>

#include "core/calls/stack.h"

/* A frame takes two checks at most, or three if it is realigned. */
enum { SCRIPT_ROOM = 3 * HT_STACK_DEPTH_MAX };

static void empty(ht_memo *memo)
{
    uint64_t epoch = ++memo->epoch;
    for (size_t i = 0; i < HT_MEMO_SLOTS; i++)
        atomic_store_explicit(&memo->slots[i], 0, memory_order_release);
    memo->words_used = 0;
    memo->slots_used = 0;
    memo->good_epoch = epoch;
}

/* A thread that finds itself the writer left its last script by longjmp. */
static bool become_writer(ht_memo *memo)
{
    const void *self = __builtin_thread_pointer(), *writer = memo->writer;
    return writer == self || (!writer && atomic_compare_exchange_strong(&memo->writer, &writer, self));
}

void ht_draft_begin(ht_draft *draft, ht_memo *memo)
{
    draft->spoiled = true;
    if (!become_writer(memo))
        return;
    draft->memo = memo;
    if (memo->good_epoch != memo->epoch || memo->words_used > HT_MEMO_WORDS - SCRIPT_ROOM ||
        memo->slots_used >= HT_MEMO_SLOTS / 2)
        empty(memo);
    draft->spoiled = draft->epoch != memo->epoch;
    draft->at = memo->words_used + 1;
}

static void publish(const ht_draft *draft, uint32_t stack)
{
    ht_memo *memo = draft->memo;
    uint32_t first = memo->words_used + 1;
    ht_check done = HT_CHECK_RELATIVE | (uint64_t)stack << HT_CHECK_OFFSET_BITS | HT_RETURN_OFFSET;
    atomic_store_explicit(&memo->words[first - 1], draft->origin, memory_order_release);
    atomic_store_explicit(&memo->words[draft->at], done, memory_order_release);
    memo->words_used = draft->at + 1;
    memo->slots_used++;
    uint32_t slot = ht_memo_hash(draft->origin, memo->words[first]);
    while (memo->slots[slot % HT_MEMO_SLOTS])
        slot++;
    atomic_store_explicit(&memo->slots[slot % HT_MEMO_SLOTS], first, memory_order_release);
}

void ht_draft_finish(ht_draft *draft, uint32_t stack)
{
    if (!draft->memo)
        return;
    if (!draft->spoiled && draft->at > draft->memo->words_used + 1)
        publish(draft, stack);
    atomic_store_explicit(&draft->memo->writer, NULL, memory_order_release);
}

void ht_memo_forget(ht_memo *memo)
{
    memo->epoch++;
}
