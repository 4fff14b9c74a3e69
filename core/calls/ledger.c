#include "core/calls/ledger.h"

void ht_ledger_clear(ht_ledger *ledger)
{
    ht_map_clear(&ledger->blocks);
    ledger->totals = (ht_totals){0};
}

/* Takes the block at `address` off the books, if there is one. */
HT_INLINE bool withdraw(ht_ledger *ledger, uint64_t address, ht_event *event)
{
    event->block = ht_map_remove(&ledger->blocks, address);
    if (HT_UNLIKELY(event->block == HT_NO_ID))
        return false;
    event->before = *ht_ledger_block(ledger, event->block);
    event->before.address = address;
    ledger->totals.live_bytes -= event->before.size;
    ledger->totals.live_blocks--;
    return true;
}

HT_INLINE void apply_free(ht_ledger *ledger, uint64_t address, ht_event *event)
{
    if (withdraw(ledger, address, event)) {
        event->effect = HT_FREED;
        ledger->totals.frees++;
        ledger->totals.cross_thread_frees += event->before.thread != event->call.thread;
    } else {
        event->effect = HT_UNKNOWN_FREE;
        ledger->totals.unknown_frees++;
    }
}

HT_INLINE ht_ledger_status apply_allocation(ht_ledger *ledger, ht_event *event)
{
    const ht_call *call = &event->call;
    ht_totals *totals = &ledger->totals;
    if (HT_UNLIKELY(call->size > UINT64_MAX - totals->bytes_allocated))
        return HT_LEDGER_OVERFLOW;
    if (call->address != call->old_address &&
        HT_UNLIKELY(ht_map_find(&ledger->blocks, call->address) != HT_NO_ID)) {
        event->implied = withdraw(ledger, call->address, event);
        event->effect = HT_FREED;
        totals->missed_frees++;
        return HT_LEDGER_AGAIN;
    }
    /* The map reuses the id removed last, so a resized block keeps its own. */
    bool resized = call->old_address && withdraw(ledger, call->old_address, event);
    event->block = ht_map_add(&ledger->blocks, call->address);
    if (HT_UNLIKELY(event->block == HT_NO_ID))
        return HT_LEDGER_NO_MEMORY;
    *ht_ledger_block(ledger, event->block) = (ht_block){call->address, call->size, call->thread, call->stack};
    event->effect = resized ? HT_RESIZED : HT_ALLOCATED;
    totals->reallocations += resized;
    totals->allocations += !resized;
    totals->unknown_frees += call->old_address && !resized;
    totals->bytes_allocated += call->size;
    totals->live_bytes += call->size;
    totals->live_blocks++;
    if (totals->live_bytes > totals->peak_bytes) {
        totals->peak_bytes = totals->live_bytes;
        totals->peak_event = event->number;
    }
    return HT_LEDGER_DONE;
}

ht_ledger_status ht_ledger_apply(ht_ledger *ledger, ht_event *event)
{
    const ht_call *call = &event->call;
    event->number = ledger->totals.events + 1;
    event->implied = false;
    if (call->op == HT_FREE) {
        apply_free(ledger, call->address, event);
    } else if (HT_LIKELY(call->address)) {
        ht_ledger_status status = apply_allocation(ledger, event);
        if (HT_UNLIKELY(status != HT_LEDGER_DONE))
            return status;
    } else if (call->old_address && call->size == 0) {
        apply_free(ledger, call->old_address, event);
    } else {
        event->effect = HT_FAILED;
        event->block = HT_NO_ID;
        ledger->totals.failed++;
    }
    ledger->totals.events++;
    return HT_LEDGER_DONE;
}
